#include "server/settings/cpus.h"

#include <sched.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <fstream>
#include <limits>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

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

bool ListsCpu(const std::string& controllers) {
  return ("," + controllers + ",").find(",cpu,") != std::string::npos;
}

// Each line is "id parent device group directory options... - type source controllers".
std::vector<CgroupMount> CpuMounts(const path& root) {
  std::vector<CgroupMount> mounts;
  std::ifstream mountinfo(root / "proc/self/mountinfo");
  for (std::string line; std::getline(mountinfo, line);) {
    std::istringstream fields(line);
    std::string skipped, group, directory, type, controllers;
    fields >> skipped >> skipped >> skipped >> group >> directory;
    while (fields && skipped != "-") fields >> skipped;
    fields >> type >> skipped >> controllers;
    if (type == "cgroup2" || (type == "cgroup" && ListsCpu(controllers))) {
      mounts.push_back({type == "cgroup" ? CgroupVersion::kV1 : CgroupVersion::kV2, group,
                        root / path(directory).relative_path()});
    }
  }
  return mounts;
}

// Each line is "id:controllers:group", and that of v2 has no controllers.
path OwnGroup(const path& root, CgroupVersion version) {
  std::ifstream groups(root / "proc/self/cgroup");
  std::string id, controllers, group;
  while (std::getline(groups, id, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, group)) {
    if (version == CgroupVersion::kV1 ? ListsCpu(controllers) : controllers.empty()) return group;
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

unsigned AffinityCpus() {
  std::array<cpu_set_t, 8> mask{};  // one set has 1024 CPUs; kernels are built for up to 8192
  if (sched_getaffinity(0, sizeof(mask), mask.data()) != 0) {
    return std::max(std::thread::hardware_concurrency(), 1U);
  }
  return CPU_COUNT_S(sizeof(mask), mask.data());
}

}  // namespace

unsigned UsableCpus() { return std::min(AffinityCpus(), CgroupCpuQuota().value_or(kNoQuota)); }

std::optional<unsigned> CgroupCpuQuota(const path& root) {
  unsigned quota = kNoQuota;
  for (const CgroupMount& mount : CpuMounts(root)) {
    const path below_mount = OwnGroup(root, mount.version).lexically_relative(mount.group);
    if (below_mount.empty() || *below_mount.begin() == "..") continue;  // someone else's subtree
    path directory = mount.directory;
    quota = std::min(quota, QuotaOf(directory, mount.version));
    for (const path& child : below_mount) {
      directory /= child;
      quota = std::min(quota, QuotaOf(directory, mount.version));
    }
  }
  return quota == kNoQuota ? std::nullopt : std::optional(quota);
}

}  // namespace lull
