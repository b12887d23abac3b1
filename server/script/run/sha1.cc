#include "server/script/run/sha1.h"

// OpenSSL 3.0's newer interface allocates for each digest, and fails where policy bans SHA-1, which
// here is only a name.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include <algorithm>

#include "common/ascii.h"

namespace lull::script {

std::optional<Digest> Digest::FromText(std::string_view text) {
  Digest digest;
  if (text.size() != digest.digits.size()) return std::nullopt;
  std::ranges::transform(text, digest.digits.begin(), ToLower);
  return digest;
}

Digest Digest::Of(std::string_view bytes) noexcept {
  SHA_CTX context;
  std::array<unsigned char, SHA_DIGEST_LENGTH> hash;
  SHA1_Init(&context);
  SHA1_Update(&context, bytes.data(), bytes.size());
  SHA1_Final(hash.data(), &context);

  constexpr std::string_view kHexDigits = "0123456789abcdef";
  Digest digest;
  for (size_t i = 0; i < hash.size(); ++i) {
    digest.digits[2 * i] = kHexDigits[hash[i] >> 4];
    digest.digits[2 * i + 1] = kHexDigits[hash[i] & 15];
  }
  return digest;
}

}  // namespace lull::script
