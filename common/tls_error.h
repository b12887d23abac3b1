#pragma once

#include <openssl/err.h>

#include <string>
#include <system_error>

namespace lull {

// Empties this thread's queue of OpenSSL errors, and gives the first in words. Every failure must
// end in this, or SSL_get_error() blames it on the thread's next call.
inline std::string TakeTlsError() {
  const unsigned long error = ERR_peek_error();
  const char* const reason = ERR_reason_error_string(error);
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(error)) return std::generic_category().message(ERR_GET_REASON(error));
  return reason != nullptr ? reason : "unknown cause";
}

}  // namespace lull
