#include "client/cli/input.h"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <stdexcept>

#include "common/descriptor.h"

namespace lull::cli {
namespace {

[[noreturn]] void ThrowUnreadable(const std::string& name) {
  const std::string cause = LastSystemError();
  throw std::invalid_argument("cannot read " + name + ": " + cause);
}

std::string ReadAll(std::FILE* file, const std::string& name) {
  std::string value;
  std::array<char, 64 * kKiB> chunk;
  while (const size_t count = std::fread(chunk.data(), 1, chunk.size(), file)) {
    if (value.size() + count > kMaxValueBytes) {
      throw std::invalid_argument(name + " is longer than " + FormatSize(kMaxValueBytes));
    }
    value.append(chunk.data(), count);
  }
  if (std::ferror(file) != 0) ThrowUnreadable(name);
  return value;
}

}  // namespace

std::string ReadValue(const std::string& path) {
  if (path == "-") {
    if (isatty(STDIN_FILENO) != 0) {
      throw std::invalid_argument("set needs a value: an argument, --file, or piped input");
    }
    return ReadAll(stdin, "standard input");
  }
  const std::string name = "'" + path + "'";
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) ThrowUnreadable(name);
  return ReadAll(file.get(), name);
}

}  // namespace lull::cli
