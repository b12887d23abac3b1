#include "server/settings/table.h"

#include <algorithm>
#include <array>
#include <type_traits>

#include "server/settings/kinds.h"

namespace lull {
namespace {

using kinds::Address, kinds::Choice, kinds::Cpus, kinds::Integer, kinds::Keepalive,
    kinds::OptionalPort, kinds::Size, kinds::Switch, kinds::Timeout;
using File = kinds::Path<>;
using SocketPath = kinds::Path<107>;  // all that sockaddr_un holds

template <auto Member, typename Kind>
constexpr Option Declare(std::string_view name, std::string_view help) {
  return {name,
          Kind::kPlaceholder,
          help,
          [](std::string_view text, Settings& settings) { settings.*Member = Kind::Parse(text); },
          [](const Settings& settings) { return Kind::Format(settings.*Member); },
          std::is_same_v<Kind, Switch> ? Option::Form::kSwitch : Option::Form::kValue};
}

// These two set one thing, so the one of higher precedence wins.

template <TokenSource Settings::*Member>
constexpr Option DeclareTokenFile(std::string_view name, std::string_view help) {
  return {name, File::kPlaceholder, help,
          [](std::string_view text, Settings& settings) {
            settings.*Member = {.file = File::Parse(text)};
          },
          [](const Settings& settings) { return File::Format((settings.*Member).file); }};
}

template <TokenSource Settings::*Member>
constexpr Option DeclareToken(std::string_view name) {
  return {name,
          "",
          "",
          [](std::string_view text, Settings& settings) {
            settings.*Member = {.text = std::string(text)};
          },
          nullptr,
          Option::Form::kSecret};
}

constexpr std::array<std::string_view, 2> kEngines{"asio", "grpcpp"};
constexpr std::array<std::string_view, 2> kIoUringUses{"auto", "off"};
constexpr std::array<std::string_view, 2> kCompressionUses{"auto", "off"};
constexpr std::array<std::string_view, 3> kEvictables{"all", "expiring", "none"};
constexpr std::array<std::string_view, 2> kScriptUses{"on", "off"};
constexpr std::array<std::string_view, 4> kLogLevels{"debug", "info", "warning", "error"};
constexpr std::array<std::string_view, 2> kLogFormats{"text", "json"};

constexpr std::array kOptions{
    Declare<&Settings::bind, Address>("bind", "IPv4 or IPv6 address to listen on [127.0.0.1]"),
    Declare<&Settings::grpc_port, OptionalPort>("grpc-port",
                                                "Port for gRPC; 0 picks a free one [50051]"),
    Declare<&Settings::resp_port, OptionalPort>("resp-port", "Port for Redis clients [off]"),
    Declare<&Settings::memcache_port, OptionalPort>("memcache-port",
                                                    "Port for memcached clients [off]"),
    Declare<&Settings::grpc_socket, SocketPath>("grpc-socket", "Unix socket for gRPC"),
    Declare<&Settings::resp_socket, SocketPath>("resp-socket", "Unix socket for Redis clients"),
    Declare<&Settings::memcache_socket, SocketPath>("memcache-socket",
                                                    "Unix socket for memcached clients"),
    Declare<&Settings::admin_port, OptionalPort>("admin-port",
                                                 "Port for metrics, health and status [off]"),
    Declare<&Settings::admin_bind, Address>("admin-bind", "Address for the admin port [as bind]"),
    Declare<&Settings::admin_tls, Switch>("admin-tls", "Serve the admin port over TLS too"),

    Declare<&Settings::tls_cert_file, File>("tls-cert-file",
                                            "Certificate chain, for TLS on the data ports"),
    Declare<&Settings::tls_key_file, File>("tls-key-file", "Its private key"),
    Declare<&Settings::tls_client_ca_file, File>("tls-client-ca-file",
                                                 "Require client certificates that these signed"),
    DeclareTokenFile<&Settings::auth_token>("auth-token-file",
                                            "Tokens that may read and write, one a line"),
    DeclareToken<&Settings::auth_token>("auth-token"),
    DeclareTokenFile<&Settings::read_only_token>("read-only-token-file",
                                                 "Tokens that may only read"),
    DeclareToken<&Settings::read_only_token>("read-only-token"),
    Declare<&Settings::allow_unauthenticated, Switch>(
        "allow-unauthenticated",
        "Allow a non-loopback address with no token or client certificate"),
    Declare<&Settings::max_connections, Integer<unsigned, 1, 10'000'000>>(
        "max-connections", "Limit on connections to the data ports [65536]"),
    Declare<&Settings::handshake_timeout, Timeout<1>>("handshake-timeout",
                                                      "Time to finish TLS and log in [10s]"),
    Declare<&Settings::idle_timeout, Timeout<0>>("idle-timeout",
                                                 "Close a connection unused for this long [never]"),
    Declare<&Settings::tcp_keepalive, Keepalive>(
        "tcp-keepalive", "Probe a peer that is silent for this long; 0 for never [5m]"),

    Declare<&Settings::grpc_engine, Choice<GrpcEngine, kEngines>>(
        "grpc-engine", "What serves gRPC: asio or grpcpp [asio]"),
    Declare<&Settings::io_uring, Choice<IoUring, kIoUringUses>>(
        "io-uring", "Batch system calls where the kernel allows: auto or off [auto]"),
    Declare<&Settings::workers, Integer<unsigned, 1, kMaxWorkers>>(
        "workers", "Reader threads [one for each usable CPU]"),
    Declare<&Settings::worker_cpus, Cpus<kMaxWorkers>>(
        "worker-cpus", "Pin the workers to these CPUs round-robin, such as 0-3,8"),
    Declare<&Settings::writer_cpu, Cpus<1>>("writer-cpu", "Pin the writer to this CPU"),
    Declare<&Settings::memory, Size<kMiB, kTiB>>(
        "memory", "Limit on items and their index [1GiB, or less in a small cgroup]"),
    Declare<&Settings::evict, Choice<Evictable, kEvictables>>(
        "evict", "What may be evicted: all, expiring or none [all]"),
    Declare<&Settings::compression, Choice<Compression, kCompressionUses>>(
        "compression", "Compress cold values once memory is half full: auto or off [auto]"),
    Declare<&Settings::buffer_memory, Size<kMiB, kTiB>>(
        "buffer-memory", "Limit on buffers and queued writes [256MiB, or less in a small cgroup]"),
    Declare<&Settings::max_value_size, Size<1, kGiB>>(
        "max-value-size", "Longest value [least of 16MiB, memory/4, buffer-memory/2]"),

    Declare<&Settings::scripts, Choice<Scripts, kScriptUses>>(
        "scripts", "Run Redis clients' Lua scripts: on or off [on]"),
    Declare<&Settings::script_timeout, Timeout<1>>("script-timeout",
                                                   "Stop a script that runs for this long [5s]"),

    Declare<&Settings::snapshot, File>("snapshot", "Save here at shutdown, and load at start-up"),
    Declare<&Settings::restore, File>("restore", "Start from this backup, by lull-cli snapshot"),
    Declare<&Settings::drain_timeout, Timeout<0>>("drain-timeout",
                                                  "Time for calls to finish at shutdown [5s]"),
    Declare<&Settings::log_level, Choice<LogLevel, kLogLevels>>(
        "log-level", "debug, info, warning or error [info]"),
    Declare<&Settings::log_format, Choice<LogFormat, kLogFormats>>("log-format",
                                                                   "text or json [text]"),
};

}  // namespace

std::span<const Option> Options() { return kOptions; }

std::vector<std::string_view> OptionNames() {
  std::vector<std::string_view> names(kOptions.size());
  std::ranges::transform(kOptions, names.begin(), &Option::name);
  return names;
}

const Option* FindOption(std::string_view name) {
  const auto* const match = std::ranges::find(kOptions, name, &Option::name);
  return match == kOptions.end() ? nullptr : match;
}

}  // namespace lull
