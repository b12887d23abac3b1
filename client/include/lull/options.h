#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

// Name the fields that you set, as in {.ttl = 10s}: later releases add fields to these structs.
namespace lull {
inline namespace client_v1 {

inline constexpr std::string_view kDefaultAddress = "127.0.0.1:50051";

// Keeps the results of Get() in the process, and drops them as the server reports changes.
struct NearCacheOptions {
  // For keys, values and bookkeeping, shared equally by the nodes. With 0 there is no near cache.
  size_t max_bytes = 0;
  // Only keys under these are kept and watched. With none, all are.
  std::vector<std::string> prefixes{};
  // A result reflects every write that was acknowledged longer ago than this. 100 ms to 1 hour.
  std::chrono::milliseconds max_staleness{1000};
};

// Files are in PEM, and are read once.
struct TlsOptions {
  // The authorities that vouch for the server. If empty, those that the system trusts.
  std::string ca_file{};
  // The name that the server's certificate must have. If empty, the host in its address.
  std::string server_name{};
  // For a server that demands a client certificate.
  std::string cert_file{};
  std::string key_file{};
};

// What carries the calls. Both speak gRPC and keep the same rules.
enum class TransportKind : uint8_t {
  // What the variable LULL_CLIENT_TRANSPORT names. Or else kDirect, unless the build lacks it or
  // the gRPC library's own variables for TLS are set.
  kAuto,
  kDirect,  // nghttp2 on the client's own sockets, which is much quicker
  kGrpcpp,  // the gRPC library
};

struct ClientOptions {
  // How long a call may take, queueing and retries included, unless it sets its own timeout.
  std::chrono::milliseconds timeout{5000};
  // While the server cannot be reached, calls wait for it until their timeout. Otherwise they fail
  // at once with kUnavailable. The client keeps reconnecting either way.
  bool wait_for_server = false;
  // The pause between attempts to connect grows from 100 ms to this.
  std::chrono::milliseconds max_reconnect_backoff{2000};
  // Bounds for each node on the calls that have begun and not ended, and on the bytes of their
  // requests. A call that would pass one fails with kResourceExhausted.
  size_t max_pending_calls = 100'000;
  size_t max_pending_bytes = size_t{256} << 20;
  NearCacheOptions near_cache{};

  // Sent with every call, unless it is empty.
  std::string token{};
  std::optional<TlsOptions> tls{};

  // With several nodes: two characters, such as "{}". If a key has something between them, that
  // alone decides its node.
  std::string hash_tag{};
  // With several nodes: whether a dead node's keys go to the others until it returns. It then
  // serves values that were changed meanwhile, so this suits only data that may be stale.
  bool eject_dead_nodes = false;

  TransportKind transport = TransportKind::kAuto;
};

// Replaces ClientOptions::timeout for one call. With zero or less, the call fails unsent.
using Timeout = std::optional<std::chrono::milliseconds>;

// The time to live of an item that does not expire.
inline constexpr std::chrono::milliseconds kNoExpiry{0};

struct Always {};
struct IfAbsent {};
struct IfPresent {};
struct IfVersion {
  uint64_t version = 0;
};

struct CallOptions {
  Timeout timeout{};
};

struct GetOptions {
  // If the item still has this version, the reply says not_modified and has no value.
  uint64_t known_version = 0;
  // If not 0, asks for the lease on an item that is missing, stale or due for a refresh, to last
  // this long. GetOrLoad() does all that goes with it.
  std::chrono::milliseconds lease{0};
  // With a lease: an item is due for a refresh once it has less than this left.
  std::chrono::milliseconds refresh{0};
  bool skip_near_cache = false;
  Timeout timeout{};
};

// What a loader gives. Usually that is just a string.
struct Loaded {
  Loaded(std::string bytes) : value(std::move(bytes)) {}  // NOLINT(google-explicit-constructor)

  std::string value;
  // In place of the one that GetOrLoad() was given.
  std::optional<std::chrono::milliseconds> ttl;
  uint32_t flags = 0;
  // If false, the callers get the value but the cache does not.
  bool store = true;
};

struct LoadOptions {
  // How long a loader has before another caller takes over, and its value is no longer stored.
  std::chrono::milliseconds lease{10'000};
  // One caller reloads an item that has less than this left. By default, a tenth of the ttl.
  std::optional<std::chrono::milliseconds> refresh{};
  // How long to wait for other callers' loaders before failing with kDeadlineExceeded.
  std::chrono::milliseconds max_wait{30'000};
  // If the server cannot be reached, run the loader all the same, rather than fail.
  bool load_without_server = true;
  // For each of the calls to the server.
  Timeout timeout{};
};

struct InvalidateOptions {
  // How long the stale value may be served at most. It never outlives its own expiry.
  std::chrono::milliseconds ttl = kNoExpiry;
  Timeout timeout{};
};

struct WatchOptions {
  // Up to 256. With none, every key is watched.
  std::vector<std::string> prefixes{};
  // A stream that falls this far behind the server is given up for a new one. 100 ms to 1 hour.
  std::chrono::milliseconds max_silence{5000};
};

struct HotKeysOptions {
  // The most keys to list, up to 1,000. With 0 the server chooses.
  uint32_t limit = 0;
  Timeout timeout{};
};

struct SetOptions {
  std::chrono::milliseconds ttl = kNoExpiry;
  // Leaves an existing item's expiry as it is. `ttl` then applies only to a new item.
  bool keep_ttl = false;
  // Any 32 bits to keep with the value.
  uint32_t flags = 0;
  std::variant<Always, IfAbsent, IfPresent, IfVersion> condition{};
  Timeout timeout{};
};

struct DeleteOptions {
  std::variant<Always, IfVersion> condition{};
  Timeout timeout{};
};

struct IncrementOptions {
  // Applies to a counter that the call creates. An existing one keeps its expiry.
  std::chrono::milliseconds ttl = kNoExpiry;
  Timeout timeout{};
};

struct ScanOptions {
  std::string prefix{};
  // Empty for the first page, then the previous page's next_cursor.
  std::string cursor{};
  // The most keys on the page, up to 10,000. With 0 the server chooses.
  uint32_t limit = 0;
  Timeout timeout{};
};

struct BatchSetItem {
  std::string key{};
  std::string value{};
  std::chrono::milliseconds ttl = kNoExpiry;
  uint32_t flags = 0;
};

}  // namespace client_v1
}  // namespace lull
