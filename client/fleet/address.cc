#include "client/fleet/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

#include "common/ascii.h"
#include "common/decimal.h"
#include "common/printable.h"

namespace lull {
inline namespace client_v1 {
namespace {

constexpr size_t kMaxHostBytes = 255;
constexpr size_t kMaxSocketPathBytes = 107;
constexpr ptrdiff_t kMaxNodes = 1024;
constexpr uint32_t kMaxWeight = 1'000'000;
constexpr std::string_view kUnixScheme = "unix:";

bool IsNameCharacter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '.' ||
         c == '-' || c == '_';
}

bool IsHost(std::string_view host) {
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr parsed{};
    return inet_pton(AF_INET6, std::string(host.substr(1, host.size() - 2)).c_str(), &parsed) == 1;
  }
  return !host.empty() && host.size() <= kMaxHostBytes &&
         std::all_of(host.begin(), host.end(), IsNameCharacter);
}

bool IsDigits(std::string_view text) {
  return text.find_first_not_of("0123456789") == std::string_view::npos;
}

[[noreturn]] void Reject(std::string_view node, const std::string& fault) {
  throw std::invalid_argument("address '" + Printable(node, kMaxHostBytes) + "' " + fault);
}

// Takes the text up to the first `mark` at or after `from`, and the mark.
std::string_view TakeUntil(std::string_view& text, char mark, size_t from = 0) {
  const std::string_view taken = text.substr(0, text.find(mark, from));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

NodeAddress ParseSocket(std::string_view node) {
  std::string_view path = node.substr(kUnixScheme.size());
  if (path.starts_with("///")) path.remove_prefix(2);
  const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
  if (path.size() > kMaxSocketPathBytes || std::ranges::any_of(path, is_control)) {
    Reject(node, "needs a path of up to " + std::to_string(kMaxSocketPathBytes) + " bytes");
  }
  // twemproxy's name for a socket has the colon that a port would follow.
  return {
      .socket_path = std::string(path), .name = std::string(path) + ":", .label = Printable(node)};
}

NodeAddress ParseNode(std::string_view node) {
  std::string_view name = node;
  std::string_view rest = TakeUntil(name, ' ');
  name = Trim(name);
  const bool has_colon_last = rest.ends_with(':');
  const std::string_view host = TakeUntil(rest, ':', rest.starts_with('[') ? rest.find(']') : 0);
  const bool has_port = !rest.empty() || has_colon_last;
  const std::string_view port = TakeUntil(rest, ':');
  if (node.starts_with(kUnixScheme) && !IsDigits(port)) return ParseSocket(node);

  if (!has_port || !IsHost(host) || port.starts_with('/'))
    Reject(node, "is not HOST:PORT or [IPV6]:PORT");
  if (ParseDecimal<uint16_t>(port).value_or(0) == 0) Reject(node, "needs a port from 1 to 65535");
  const uint32_t weight =
      rest.empty() && !has_colon_last ? 1 : ParseDecimal<uint32_t>(rest).value_or(0);
  if (weight == 0 || weight > kMaxWeight) {
    Reject(node, "needs a weight from 1 to " + std::to_string(kMaxWeight) + " after its port");
  }
  if (name.size() > kMaxHostBytes || Printable(name) != name || name.find(' ') != name.npos) {
    Reject(node, "needs a name of one word; commas go between nodes");
  }

  NodeAddress address{
      .host = std::string(host.starts_with('[') ? host.substr(1, host.size() - 2) : host),
      .port = std::string(port),
      .weight = weight,
      .name = std::string(name),
      .label = std::string(name)};
  if (!name.empty()) return address;
  // twemproxy leaves out memcached's usual port, as libmemcached does.
  address.name = port == "11211" ? address.host : address.host + ":" + address.port;
  address.label = address.HostAndPort();
  return address;
}

}  // namespace

std::vector<NodeAddress> ParseNodes(std::string_view list) {
  if (std::ranges::count(list, ',') >= kMaxNodes) {
    Reject(list, "has more than " + std::to_string(kMaxNodes) + " nodes");
  }
  std::vector<NodeAddress> nodes;
  std::string_view rest = list;
  do {
    const std::string_view text = Trim(TakeUntil(rest, ','));
    NodeAddress node = ParseNode(text);
    const auto repeats = [&node](const NodeAddress& other) {
      return other.name == node.name ||
             (!node.host.empty() && other.host == node.host && other.port == node.port);
    };
    if (std::ranges::any_of(nodes, repeats)) Reject(text, "repeats an earlier node or name");
    nodes.push_back(std::move(node));
  } while (!rest.empty());
  return nodes;
}

}  // namespace client_v1
}  // namespace lull
