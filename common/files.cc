#include "common/files.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "common/printable.h"
#include "common/units.h"

namespace lull {
namespace {

constexpr size_t kMaxTextBytes = kMiB;
constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
constexpr std::string_view kTemporaryInfix = ".partial-";
constexpr std::string_view kRandomPart = "XXXXXX";

}  // namespace

std::string ReadTextFile(const std::string& path, const std::string& kind) {
  std::string text(kMaxTextBytes + 1, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(text.data(), std::ssize(text));
  if (!file.is_open() || file.bad()) {
    const std::string cause = LastSystemError();
    throw std::runtime_error("cannot read " + kind + " '" + Printable(path) + "': " + cause);
  }
  text.resize(file.gcount());

  if (text.size() > kMaxTextBytes) {
    throw std::runtime_error(Printable(path) + ": a " + kind + " holds at most " +
                             FormatSize(kMaxTextBytes));
  }
  // Without a byte-order mark, UTF-16 shows in the zero half of its first character.
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff") || text.find('\0') < 2) {
    throw std::runtime_error(Printable(path) +
                             ": the file is in UTF-16 or UTF-32; save it as UTF-8");
  }
  return text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
}

bool IsIrregular(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode);
}

void RequireRereadable(const std::string& path) {
  if (IsIrregular(path)) throw std::runtime_error(Printable(path) + ": it is not a regular file");
}

size_t RaiseDescriptorLimit() {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

void SyncDirectoryOf(const std::string& path) {
  const std::filesystem::path name = std::filesystem::absolute(path).parent_path();
  const Descriptor directory(open(name.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  // EINVAL is from a file system that has no such thing to do.
  if (directory.is_open() && (fsync(directory.get()) == 0 || errno == EINVAL)) return;
  const std::string cause = LastSystemError();
  throw std::runtime_error("cannot sync '" + Printable(name.native()) + "': " + cause);
}

void AtomicFile::RemoveLeftovers(const std::string& path) {
  const std::filesystem::path file = std::filesystem::absolute(path);
  const std::string stem = file.filename().string().append(kTemporaryInfix);
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(file.parent_path(), ignored)) {
    const std::string name = entry.path().filename();
    if (name.starts_with(stem) && name.size() == stem.size() + kRandomPart.size()) {
      std::filesystem::remove(entry, ignored);
    }
  }
}

AtomicFile::AtomicFile(std::string path)
    : path_(std::move(path)),
      temporary_path_(path_ + std::string(kTemporaryInfix).append(kRandomPart)) {
  // The rename would replace a device or a pipe, such as /dev/null, rather than write to it.
  if (IsIrregular(path_)) {
    throw std::runtime_error("cannot write '" + Printable(path_) + "': it is not a regular file");
  }
  file_ = Descriptor(mkostemp(temporary_path_.data(), O_CLOEXEC));  // with mode 0600
  if (!file_.is_open()) Fail();
}

AtomicFile::~AtomicFile() {
  if (file_.is_open()) unlink(temporary_path_.c_str());
}

void AtomicFile::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(file_.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) Fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void AtomicFile::Commit() {
  if (fsync(file_.get()) != 0 || std::rename(temporary_path_.c_str(), path_.c_str()) != 0) Fail();
  file_ = Descriptor();
  SyncDirectoryOf(path_);
}

void AtomicFile::Fail() const {
  const std::string cause = LastSystemError();
  throw std::runtime_error("cannot write '" + Printable(path_) + "': " + cause);
}

}  // namespace lull
