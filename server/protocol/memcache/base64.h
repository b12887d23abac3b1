#pragma once

#include <cstddef>
#include <string_view>

namespace lull::protocol::memcache {

// How many bytes `text` encodes. It is 0 unless the text is padded, standard base64.
size_t DecodedSize(std::string_view text);
// Writes those bytes. There must be some.
void DecodeBase64(std::string_view text, char* out);

}  // namespace lull::protocol::memcache
