#include "server/admin/status.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <array>
#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>

#include "common/printable.h"
#include "common/version.h"
#include "server/store/stats/hot_keys.h"

namespace lull::admin {
namespace {

namespace json = boost::json;

constexpr std::string_view kPage =
#include "status.html.inc"
    ;
constexpr size_t kShownKeys = 10;

// How a policy names the contents of the page's one element of this kind.
std::string SourceOf(const std::string& element) {
  const size_t start = kPage.find("<" + element + ">") + element.size() + 2;
  const std::string_view text = kPage.substr(start, kPage.find("</" + element + ">") - start);
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), digest.data());
  std::array<unsigned char, 2 * SHA256_DIGEST_LENGTH> base64{};
  const int size = EVP_EncodeBlock(base64.data(), digest.data(), digest.size());
  return "'sha256-" + std::string(base64.begin(), base64.begin() + size) + "'";
}

int64_t Milliseconds(std::chrono::nanoseconds time) {
  return std::chrono::floor<std::chrono::milliseconds>(time).count();
}

json::object ToJson(const store::CompressionStats& stats, bool enabled) {
  using std::chrono_literals::operator""us;
  return {{"enabled", enabled},
          {"items", stats.items},
          {"original_bytes", stats.original_bytes},
          {"stored_bytes", stats.stored_bytes},
          {"hot_bytes", stats.hot_bytes},
          {"dictionaries", stats.dictionaries},
          {"trainings", stats.trainings},
          {"compressions", stats.compressions},
          {"decompressions", stats.decompressions},
          {"compression_cpu_us", stats.compression_time / 1us},
          {"decompression_cpu_us", stats.decompression_time / 1us}};
}

json::array ToJson(const protocol::UnsupportedCommands& unsupported) {
  json::array rows;
  for (const auto& [protocol, name, probe, calls] : unsupported.Tallies()) {
    rows.push_back(json::object{{"protocol", ProtocolName(protocol)},
                                {"command", name},
                                {"probe", probe},
                                {"calls", calls}});
  }
  return rows;
}

}  // namespace

std::string_view StatusPage() { return kPage; }

std::string_view StatusPagePolicy() {
  static const std::string policy =
      "default-src 'none'; connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'; "
      "frame-ancestors 'none'; script-src " +
      SourceOf("script") + "; style-src " + SourceOf("style");
  return policy;
}

std::string StatusJson(const Subject& subject) {
  const protocol::Backend& backend = subject.backend;
  const store::Stats stats = backend.store.stats();
  json::object memory;
  for (const auto& [kind, bytes] : stats.memory.ByKind()) memory[kind] = bytes;
  const json::object compression = ToJson(stats.compression, backend.store.options().compress);
  return json::serialize(json::object{{"version", ReleaseVersion()},
                                      {"state", subject.phase_name()},
                                      {"uptime_ms", Milliseconds(backend.Uptime())},
                                      {"items", stats.items()},
                                      {"connections", backend.traffic.OpenConnections()},
                                      {"hits", stats.hits},
                                      {"misses", stats.misses},
                                      {"sets", stats.changes.sets},
                                      {"deletes", stats.changes.deletes},
                                      {"evictions", stats.changes.evictions},
                                      {"memory_limit_bytes", backend.store.options().memory_limit},
                                      {"memory_bytes", memory},
                                      {"compression", compression},
                                      {"unsupported", ToJson(backend.traffic.unsupported())}});
}

std::string HotKeysJson(const store::Store& store) {
  const store::HotKeys hot_keys = store.hot_keys();
  json::array keys;
  for (const store::HotKey& hot : hot_keys.Top(kShownKeys)) {
    const std::string name = Printable(hot.key) + (hot.key.size() < hot.key_size ? "..." : "");
    keys.push_back(json::object{{"key", name}, {"database", hot.database}, {"reads", hot.reads}});
  }
  return json::serialize(json::object{{"window_ms", Milliseconds(store::ReadSampler::kWindow)},
                                      {"reads", hot_keys.reads()},
                                      {"keys", keys}});
}

}  // namespace lull::admin
