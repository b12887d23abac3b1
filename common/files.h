#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "common/descriptor.h"

// All here throws std::runtime_error with one printable line that names the file and the cause.

namespace lull {

// Reads up to 1 MiB of text, without any UTF-8 byte-order mark. It may come from a pipe. `kind` is
// for messages, as in "settings file".
std::string ReadTextFile(const std::string& path, const std::string& kind);

// Whether there is a pipe or the like at `path`, which a second read might wait on for ever.
bool IsIrregular(const std::string& path);
// Throws if so.
void RequireRereadable(const std::string& path);

// Raises the soft limit on open descriptors, which is often only 1024, as far as it goes. Returns
// it.
size_t RaiseDescriptorLimit();

// Makes a change to the directory that holds `path` outlast a power cut.
void SyncDirectoryOf(const std::string& path);

// A file that appears whole or not at all, for its owner's eyes only. Until Commit(), any earlier
// file at the path stays as it is.
class AtomicFile {
 public:
  // Removes the temporary files, PATH.partial-XXXXXX, that killed processes have left behind.
  static void RemoveLeftovers(const std::string& path);

  explicit AtomicFile(std::string path);
  ~AtomicFile();

  void Append(std::string_view bytes);
  void Commit();

 private:
  [[noreturn]] void Fail() const;

  const std::string path_;
  std::string temporary_path_;
  Descriptor file_;  // closed once committed
};

}  // namespace lull
