#pragma once

#include <cstdint>
#include <string>

#include "common/descriptor.h"

namespace lull::test {

// These take the result of a system call, and throw std::system_error if it failed.
int Checked(int result, const char* what);
inline Descriptor Opened(int result) { return Descriptor(Checked(result, "no descriptor")); }

// Not open if the connection is refused.
Descriptor ConnectToLoopback(uint16_t port);

// Appends what one read gives. Returns false at the end of the input.
bool ReadSome(const Descriptor& source, std::string& text);

}  // namespace lull::test
