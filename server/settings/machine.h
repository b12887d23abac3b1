#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

// What the machine lets this process use.

namespace lull {

// How many CPUs this process can keep busy, given its affinity mask and its cgroups. At least 1.
unsigned UsableCpus();

// The tightest CPU quota, rounded up, on this process's cgroups (v1 or v2) and their ancestors.
// `root` is the directory that holds proc/ and the cgroup mounts.
std::optional<unsigned> CgroupCpuQuota(const std::filesystem::path& root = "/");
// Likewise the tightest limit on memory.
std::optional<size_t> CgroupMemoryLimit(const std::filesystem::path& root = "/");

}  // namespace lull
