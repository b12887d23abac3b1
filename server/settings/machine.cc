#include "server/settings/machine.h"

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <limits>
#include <sstream>
#include <string>
#include <vector>

#include "common/cpus.h"

namespace lull {
namespace {

using std::filesystem::path;

constexpr unsigned kNoQuota = std::numeric_limits<unsigned>::max();

enum class CgroupVersion : uint8_t { kV1, kV2 };

struct CgroupMount {
  CgroupVersion version;
  path group;  // the cgroup that is mounted; in a container, often not the root
  path directory;
};

bool Lists(const std::string& controllers, const std::string& controller) {
  return ("," + controllers + ",").find("," + controller + ",") != std::string::npos;
}

// Each line is "id parent device group directory options... - type source controllers".
std::vector<CgroupMount> Mounts(const path& root, const std::string& controller) {
  std::vector<CgroupMount> mounts;
  std::ifstream mountinfo(root / "proc/self/mountinfo");
  for (std::string line; std::getline(mountinfo, line);) {
    std::istringstream fields(line);
    std::string skipped, group, directory, type, controllers;
    fields >> skipped >> skipped >> skipped >> group >> directory;
    while (fields && skipped != "-") fields >> skipped;
    fields >> type >> skipped >> controllers;
    if (type == "cgroup2" || (type == "cgroup" && Lists(controllers, controller))) {
      mounts.push_back({type == "cgroup" ? CgroupVersion::kV1 : CgroupVersion::kV2, group,
                        root / path(directory).relative_path()});
    }
  }
  return mounts;
}

// Each line is "id:controllers:group", and that of v2 has no controllers.
path OwnGroup(const path& root, CgroupVersion version, const std::string& controller) {
  std::ifstream groups(root / "proc/self/cgroup");
  std::string id, controllers, group;
  while (std::getline(groups, id, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, group)) {
    const bool v1 = version == CgroupVersion::kV1;
    if (v1 ? Lists(controllers, controller) : controllers.empty()) return group;
  }
  return {};
}

// A group without a quota says "max" (v2) or -1 (v1), or lacks the files.
unsigned QuotaOf(const path& directory, CgroupVersion version) {
  int64_t quota_us = 0;
  int64_t period_us = 0;
  if (version == CgroupVersion::kV2) {
    std::ifstream(directory / "cpu.max") >> quota_us >> period_us;
  } else {
    std::ifstream(directory / "cpu.cfs_quota_us") >> quota_us;
    std::ifstream(directory / "cpu.cfs_period_us") >> period_us;
  }
  if (quota_us <= 0 || period_us <= 0) return kNoQuota;
  return static_cast<unsigned>(std::min<int64_t>((quota_us - 1) / period_us + 1, kNoQuota));
}

// Without a limit, a group says "max" (v2) or nearly 2^63 (v1).
size_t MemoryLimitOf(const path& directory, CgroupVersion version) {
  const char* const name = version == CgroupVersion::kV2 ? "memory.max" : "memory.limit_in_bytes";
  size_t limit = 0;
  std::ifstream(directory / name) >> limit;
  return limit == 0 || limit >= size_t{1} << 62 ? std::numeric_limits<size_t>::max() : limit;
}

// The least that `limit_of` gives for the process's groups and their ancestors, unless that is the
// greatest value of its type.
template <class Limit>
std::optional<Limit> Tightest(const path& root, const std::string& controller,
                              Limit (*limit_of)(const path&, CgroupVersion)) {
  Limit least = std::numeric_limits<Limit>::max();
  for (const CgroupMount& mount : Mounts(root, controller)) {
    const path below = OwnGroup(root, mount.version, controller).lexically_relative(mount.group);
    if (below.empty() || *below.begin() == "..") continue;  // someone else's subtree
    path directory = mount.directory;
    least = std::min(least, limit_of(directory, mount.version));
    for (const path& child : below) {
      directory /= child;
      least = std::min(least, limit_of(directory, mount.version));
    }
  }
  return least == std::numeric_limits<Limit>::max() ? std::nullopt : std::optional(least);
}

}  // namespace

unsigned UsableCpus() { return std::min(AllowedCpuCount(), CgroupCpuQuota().value_or(kNoQuota)); }

std::optional<unsigned> CgroupCpuQuota(const path& root) { return Tightest(root, "cpu", QuotaOf); }

std::optional<size_t> CgroupMemoryLimit(const path& root) {
  return Tightest(root, "memory", MemoryLimitOf);
}

}  // namespace lull
