#include "server/snapshot/keeper.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>

#include <chrono>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "common/files.h"
#include "common/printable.h"
#include "common/units.h"
#include "server/log/log.h"
#include "server/rcu/reader_thread.h"
#include "server/snapshot/encoder.h"
#include "server/snapshot/restore.h"

namespace lull::snapshot {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

struct Interrupted : std::exception {};

[[noreturn]] void Fail(std::string_view action, const std::string& path, std::string_view cause) {
  throw std::runtime_error(fmt::format("cannot {} '{}': {}", action, Printable(path), cause));
}

// Logs a long task once a second.
class ProgressLog {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  void Note(std::string_view step, double share) {
    if (seconds() < next_line_) return;
    next_line_ = seconds() + 1;
    LogInfo("snapshot: {}, {:.0f}%", step, 100 * share);
  }

 private:
  const Clock::time_point start_ = Clock::now();
  double next_line_ = 1;
};

void LoadFile(const std::string& path, bool may_be_copy, const store::Store& store,
              store::Writer& writer, const std::function<bool()>& interrupted) try {
  ProgressLog log;
  if (fs::exists(path) && !fs::is_regular_file(path)) Fail("read", path, "not a regular file");
  std::ifstream file(path, std::ios::binary);
  if (!file) Fail("read", path, LastSystemError());
  LogInfo("snapshot: reading '{}' ({})", Printable(path), FormatSize(fs::file_size(path)));

  Restorer restorer(file, store, [&](std::string_view step, double share) {
    if (interrupted()) throw Interrupted();
    log.Note(step, share);
  });
  if (restorer.origin() == Origin::kCopy && !may_be_copy) {
    throw Unusable("is a backup, which may be out of date and loads only with --restore");
  }
  const Restorer::Tally tally = restorer.Load(writer);
  LogInfo("snapshot: restored {} items in {:.2f} s; {} had expired", tally.restored, log.seconds(),
          tally.expired);
  if (tally.without_room + tally.too_large > 0) {
    LogWarning(
        "snapshot: left out {} colder items for lack of memory, and {} over max-value-size "
        "or the limit for a collection",
        tally.without_room, tally.too_large);
  }
} catch (const std::system_error& error) {
  Fail("read", path, error.code().message());
}

}  // namespace

Keeper::Keeper(std::string snapshot, std::string restore)
    : snapshot_path_(std::move(snapshot)), restore_path_(std::move(restore)) {
  if (snapshot_path_.empty()) return;
  std::error_code ignored;
  // Removing a link would leave the items behind it, to be revived.
  const fs::file_status status = fs::symlink_status(snapshot_path_, ignored);
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    Fail("use the snapshot", snapshot_path_, "it is a link, or otherwise not a regular file");
  }
  if (fs::equivalent(snapshot_path_, restore_path_, ignored)) {
    Fail("restore from", restore_path_, "it is also the snapshot, which is deleted once loaded");
  }
  const std::string lock_path = snapshot_path_ + ".lock";
  lock_ = Descriptor(open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (!lock_.is_open() || flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
    Fail("use the snapshot", snapshot_path_,
         errno == EWOULDBLOCK ? "another server is using it" : LastSystemError());
  }
  AtomicFile::RemoveLeftovers(snapshot_path_);
  const AtomicFile trial(snapshot_path_);  // better to learn now than at shutdown
}

bool Keeper::Load(const store::Store& store, store::Writer& writer,
                  const std::function<bool()>& interrupted) const {
  const bool restoring = !restore_path_.empty();
  try {
    if (restoring) {
      LoadFile(restore_path_, /*may_be_copy=*/true, store, writer, interrupted);
    } else if (has_snapshot()) {
      LoadFile(snapshot_path_, /*may_be_copy=*/false, store, writer, interrupted);
    } else if (!snapshot_path_.empty()) {
      LogInfo("snapshot: there is no '{}', so the cache starts empty", Printable(snapshot_path_));
    }
  } catch (const Unusable& fault) {
    if (restoring) Fail("restore from", restore_path_, std::string("it ") + fault.what());
    SetAside(std::string(fault.what()) + "; the cache starts empty");
  } catch (const Interrupted&) {
    return false;
  }
  return !interrupted();
}

void Keeper::Consume() const {
  if (!has_snapshot()) return;
  if (!restore_path_.empty()) return SetAside("gives way to --restore");
  if (unlink(snapshot_path_.c_str()) != 0) Fail("remove", snapshot_path_, LastSystemError());
  SyncDirectoryOf(snapshot_path_);
}

void Keeper::Save(store::Store& store) const {
  if (snapshot_path_.empty()) return;
  ProgressLog log;
  const size_t items = store.stats().items();
  LogInfo("snapshot: saving to '{}'", Printable(snapshot_path_));
  AtomicFile file(snapshot_path_);
  Encoder encoder(store, Origin::kShutdown);
  rcu::ReaderThread thread;
  const store::Reader reader(store);
  size_t size = 0;
  for (StringSink piece; !encoder.finished(); piece.bytes.clear()) {
    {
      const rcu::ReadScope scope(thread);
      encoder.Continue(reader.Open(scope), piece);
    }
    thread.GoOffline();
    file.Append(piece.bytes);
    size += piece.bytes.size();
    log.Note("saving", static_cast<double>(encoder.items()) / static_cast<double>(items + 1));
  }
  file.Commit();
  LogInfo("snapshot: saved {} items ({}) in {:.2f} s", encoder.items(), FormatSize(size),
          log.seconds());
}

bool Keeper::has_snapshot() const { return !snapshot_path_.empty() && fs::exists(snapshot_path_); }

void Keeper::SetAside(const std::string& reason) const {
  std::string name;
  for (int number = 1; name.empty() || fs::exists(fs::symlink_status(name)); ++number) {
    name = fmt::format("{}.unused-{}", snapshot_path_, number);
  }
  if (std::rename(snapshot_path_.c_str(), name.c_str()) != 0) {
    Fail("set aside", snapshot_path_, LastSystemError());
  }
  SyncDirectoryOf(snapshot_path_);
  LogWarning("snapshot: '{}' {}. It is kept as '{}'", Printable(snapshot_path_), reason,
             Printable(name));
}

}  // namespace lull::snapshot
