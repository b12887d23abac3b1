// Sets.

#include <array>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/algebra.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/protocol/resp/commands/collections/sampling.h"
#include "server/protocol/resp/commands/collections/scans.h"

namespace lull::protocol::resp {
namespace {

constexpr store::Type kSet = store::Type::kSet;

Verdict SAdd(Call& call, store::Writer& writer) {
  const Arguments members = call.arguments().subspan(2);
  return EditCollection(call, writer, kSet, members, [&](CollectionEdit& edit) {
    size_t added = 0;
    for (const std::string_view member : members) {
      if (edit.AddMember(member)) ++added;
    }
    return call.Integer(added);
  });
}

Verdict SMembers(Call& call, const store::View& view) {
  return ReadCollection(call, view, kSet,
                        [&](const Collection& set) { return ListAll(call, kMemberSet, set); });
}

Verdict SMIsMember(Call& call, const store::View& view) {
  constexpr size_t kAnswerSize = 4;
  const Arguments members = call.arguments().subspan(2);
  return ReadCollection(call, view, kSet, [&](const Collection& set) {
    if (!call.Reserve(Listing::kFrameSize + members.size() * kAnswerSize)) {
      return call.WithoutRoom();
    }
    call.reply().Array(members.size());
    for (const std::string_view member : members) call.reply().Integer(set.Find(member) ? 1 : 0);
    return Verdict::kDone;
  });
}

Verdict SMove(Call& call, store::Writer& writer) {
  const std::optional<store::Entry> source = writer.view().Find(call.key()).entry;
  if (!source) return call.Boolean(false);
  if (source->type() != kSet ||
      IsOtherThan(kSet, writer.view().Find(call.MakeKey(call[2])).entry)) {
    return call.WrongType();
  }
  const bool is_member = Collection(*source).Find(call[3]).has_value();
  if (!is_member || call[1] == call[2]) return call.Boolean(is_member);
  const auto add = [&](CollectionEdit& edit) { edit.AddMember(call[3]); };
  const auto remove = [&](CollectionEdit& edit) { edit.Remove(call[3]); };
  return Transfer(call, writer, kSet, add, remove) ? call.Boolean(true) : Verdict::kDone;
}

constexpr auto kUnorderedSetCommands = std::to_array<Command>({
    {"sismember", 3, kOneKey, kReads, HasMember<kSet>, "Tells whether a member is present"},
    {"smembers", 2, kOneKey, kReads | kFetches, SMembers, "Lists all members"},
    {"sadd", -3, kOneKey, kGrows, SAdd, "Adds members, and counts the new ones"},
    {"srem", -3, kOneKey, kWrites, RemoveMembers<kSet>, "Removes members"},
    {"smismember", -3, kOneKey, kReads, SMIsMember, "Tells which of these members are present"},
    {"scard", 2, kOneKey, kReads, TellSize<kSet>, "Counts the members"},
    {"spop", -2, kOneKey, kWrites, SPop, "Takes members out at random"},
    {"srandmember", -2, kOneKey, kReads, SRandMember, "Lists members at random"},
    {"smove", 4, kTwoKeys, kWrites, SMove, "Moves a member to another set"},
    {"sscan", -3, kOneKey, kReads, SScan, "Lists members a page at a time"},
    {"sunion", -2, kAllKeys, kReads | kFetches, Combine<kSet, SetOperation::kUnion>,
     "Lists the members of any of these sets"},
    {"sinter", -2, kAllKeys, kReads, Combine<kSet, SetOperation::kIntersection>,
     "Lists the members that all of these sets have"},
    {"sdiff", -2, kAllKeys, kReads, Combine<kSet, SetOperation::kDifference>,
     "Lists the members that only the first set has"},
    {"sunionstore", -3, kAllKeys, kGrows, CombineAndStore<kSet, SetOperation::kUnion>,
     "Stores what SUNION would list"},
    {"sinterstore", -3, kAllKeys, kGrows, CombineAndStore<kSet, SetOperation::kIntersection>,
     "Stores what SINTER would list"},
    {"sdiffstore", -3, kAllKeys, kGrows, CombineAndStore<kSet, SetOperation::kDifference>,
     "Stores what SDIFF would list"},
    {"sintercard", -3, CountedKeys(1, 1), kReads, SInterCard, "Counts what SINTER would list"},
});

}  // namespace

Family UnorderedSetCommands() { return {"set", kUnorderedSetCommands}; }

}  // namespace lull::protocol::resp
