#pragma once

#include <cstddef>
#include <string_view>

namespace lull::protocol::memcache {

// How many bytes `text` encodes. It is 0 unless the text is padded, standard base64.
size_t DecodedSize(std::string_view text);
// Writes those bytes. There must be some.
void DecodeBase64(std::string_view text, char* out);

inline size_t EncodedSize(std::string_view bytes) { return (bytes.size() + 2) / 3 * 4; }
// Writes that many characters.
void EncodeBase64(std::string_view bytes, char* out);

}  // namespace lull::protocol::memcache
