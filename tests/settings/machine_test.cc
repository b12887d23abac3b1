#include "server/settings/machine.h"

#include <gtest/gtest.h>
#include <sched.h>

#include <thread>

#include "common/cpus.h"
#include "tests/settings/scratch_directory.h"

namespace lull {
namespace {

constexpr std::string_view kV2Mounts =
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "30 22 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";

TEST(CgroupCpuQuota, IsAbsentWithoutCgroups) {
  EXPECT_EQ(CgroupCpuQuota(ScratchDirectory().path()), std::nullopt);
}

TEST(CgroupMemoryLimit, IsTheTightestInEitherVersion) {
  const ScratchDirectory root;
  root.Write("proc/self/mountinfo",
             std::string(kV2Mounts) + "31 22 0:27 / /v1 rw - cgroup cgroup rw,memory\n");
  root.Write("proc/self/cgroup", "4:memory:/\n0::/pod/lull\n");
  root.Write("sys/fs/cgroup/pod/lull/memory.max", "max\n");
  root.Write("v1/memory.limit_in_bytes", "9223372036854771712\n");
  EXPECT_EQ(CgroupMemoryLimit(root.path()), std::nullopt);
  root.Write("sys/fs/cgroup/pod/memory.max", "536870912\n");
  EXPECT_EQ(CgroupMemoryLimit(root.path()), 512 << 20);
  root.Write("v1/memory.limit_in_bytes", "268435456\n");
  EXPECT_EQ(CgroupMemoryLimit(root.path()), 256 << 20);
}

TEST(CgroupCpuQuota, RoundsUpInAV2Container) {
  const ScratchDirectory root;
  root.Write("proc/self/mountinfo", kV2Mounts);
  root.Write("proc/self/cgroup", "0::/\n");
  root.Write("sys/fs/cgroup/cpu.max", "max 100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), std::nullopt);
  root.Write("sys/fs/cgroup/cpu.max", "250000 100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 3);
  root.Write("sys/fs/cgroup/cpu.max", "10000 100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 1);
}

TEST(CgroupCpuQuota, IsTheTightestOfNestedGroups) {
  const ScratchDirectory root;
  root.Write("proc/self/mountinfo", kV2Mounts);
  root.Write("proc/self/cgroup", "0::/pods/pod/lull\n");
  root.Write("sys/fs/cgroup/pods/cpu.max", "max 100000\n");
  root.Write("sys/fs/cgroup/pods/other/cpu.max", "100000 100000\n");
  root.Write("sys/fs/cgroup/pods/pod/cpu.max", "400000 100000\n");
  root.Write("sys/fs/cgroup/pods/pod/lull/cpu.max", "800000 100000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 4);
}

TEST(CgroupCpuQuota, FollowsAV1MountOfTheContainersOwnGroup) {
  const ScratchDirectory root;
  root.Write("proc/self/mountinfo",
             "31 22 0:27 /docker/c1 /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
             "32 22 0:28 /docker/c1 /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
             "33 22 0:28 /docker/c2 /mnt/other rw - cgroup cgroup rw,cpu,cpuacct\n");
  root.Write("proc/self/cgroup", "5:cpuset:/docker/c1\n4:cpu,cpuacct:/docker/c1/app\n0::/\n");
  const auto set_quota = [&](const std::string& directory, std::string_view quota_us) {
    root.Write(directory + "/cpu.cfs_quota_us", quota_us);
    root.Write(directory + "/cpu.cfs_period_us", "50000\n");
  };
  set_quota("mnt/other", "50000\n");
  set_quota("sys/fs/cgroup/cpu", "-1\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), std::nullopt);
  set_quota("sys/fs/cgroup/cpu/app", "300000\n");
  EXPECT_EQ(CgroupCpuQuota(root.path()), 6);
}

TEST(UsableCpus, FollowsTheAffinityMask) {
  std::thread([] {
    cpu_set_t only_this_cpu{};
    const int cpu = sched_getcpu();
    CPU_SET(cpu, &only_this_cpu);
    ASSERT_EQ(sched_setaffinity(0, sizeof(only_this_cpu), &only_this_cpu), 0);
    EXPECT_EQ(UsableCpus(), 1);
  }).join();
}

}  // namespace
}  // namespace lull
