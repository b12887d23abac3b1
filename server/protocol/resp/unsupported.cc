#include "server/protocol/resp/unsupported.h"

#include <string>
#include <unordered_map>

#include "server/protocol/resp/command_table.h"

namespace lull::protocol::resp {
namespace {

using UseKind = UnsupportedCommands::Kind;

// In these lists, a space follows each name.

// What libraries try as they connect, and exporters at each scrape. They expect that it may fail.
constexpr std::string_view kProbeNames =
    "client|capa client|maint_notifications client|no-evict client|no-touch cluster latency "
    "module readonly sentinel slowlog ";

// The other commands of Redis and Valkey. These keep their names whatever else clients have sent.
constexpr std::string_view kKnownNames =
    "acl arcount ardel ardelrange arget argetrange argrep arinfo arinsert arlastitems arlen "
    "armget armset arnext arop arring arscan arseek arset asking bgrewriteaof bgsave bitfield "
    "bitfield_ro bitop bitpos blmove blmpop blpop brpop brpoplpush bzmpop bzpopmax bzpopmin "
    "client|import-source client|kill client|list client|pause client|reply client|unblock "
    "client|unpause clusterscan commandlog command|getkeysandflags command|list config|resetstat "
    "config|rewrite config|set debug dump failover fcall fcall_ro function|delete function|dump "
    "function|kill function|list function|load function|restore function|stats geoadd geodist "
    "geohash geopos georadius georadius_ro georadiusbymember georadiusbymember_ro geosearch "
    "geosearchstore hexpire hexpireat hexpiretime hgetdel hgetex hotkeys hpersist hpexpire "
    "hpexpireat hpexpiretime hpttl hsetex httl increx lastsave lcs lmpop lolwut memory|doctor "
    "memory|malloc-stats memory|purge memory|stats migrate monitor object|idletime "
    "object|refcount pfadd pfcount pfdebug pfmerge pfselftest psubscribe psync publish pubsub "
    "punsubscribe readwrite replconf replicaof restore restore-asking save shutdown slaveof sort "
    "sort_ro spublish ssubscribe subscribe sunsubscribe swapdb sync trimslots unsubscribe vadd "
    "vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vrem vsetattr vsim wait "
    "waitaof xack xackdel xadd xautoclaim xcfgset xclaim xdel xdelex xgroup xidmprecord xinfo "
    "xlen xnack xpending xrange xread xreadgroup xrevrange xsetid xtrim zmpop ";

// No listed name has a longer word.
constexpr size_t kLongestListedWord = 32;

std::unordered_map<std::string_view, UseKind> IndexListedNames() {
  std::unordered_map<std::string_view, UseKind> kinds;
  const auto add = [&kinds](std::string_view names, UseKind kind) {
    for (size_t size = 0; !names.empty(); names.remove_prefix(size + 1)) {
      size = names.find(' ');
      kinds.emplace(names.substr(0, size), kind);
    }
  };
  add(kProbeNames, UseKind::kProbe);
  add(kKnownNames, UseKind::kKnown);
  return kinds;
}

UseKind KindOf(const UnsupportedCommands::Use& use) {
  static const auto kinds = IndexListedNames();
  if (use.word.size() > kLongestListedWord) return UseKind::kUnknown;
  const auto found = kinds.find(use.Name());
  return found != kinds.end() ? found->second : UseKind::kUnknown;
}

}  // namespace

void NoteUnsupported(const Client& client, Arguments request) {
  UnsupportedCommands::Use use{
      .protocol = Protocol::kResp, .role = client.role, .word = request[0]};
  if (const Command* parent = CommandTable::Get().Find(request[0])) {
    use.parent = parent->name;
    use.word = request[1];
  }
  use.kind = KindOf(use);
  client.backend.traffic.unsupported().Note(use, client.backend.gate);
}

}  // namespace lull::protocol::resp
