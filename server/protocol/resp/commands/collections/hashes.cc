// Hashes.

#include <array>
#include <cmath>
#include <string>

#include "server/protocol/resp/commands/collections/access.h"
#include "server/protocol/resp/commands/collections/listing.h"
#include "server/protocol/resp/commands/collections/sampling.h"
#include "server/protocol/resp/commands/collections/scans.h"

namespace lull::protocol::resp {
namespace {

constexpr store::Type kHash = store::Type::kHash;

Verdict HGet(Call& call, const store::View& view) {
  return ReadCollection(call, view, kHash, [&](const Collection& hash) {
    return ListNamed(call, Listing::Parts::kValue, hash);
  });
}

Verdict HMGet(Call& call, const store::View& view) {
  return ReadCollection(call, view, kHash, [&](const Collection& hash) {
    return ListEachNamed(call, Listing::Parts::kValue, hash);
  });
}

template <Listing::Parts kParts, Listing::Frame kFrame = Listing::Frame::kArray>
Verdict ListHash(Call& call, const store::View& view) {
  return ReadCollection(call, view, kHash, [&](const Collection& hash) {
    return ListAll(call, {kParts, kFrame}, hash);
  });
}

Verdict HStrLen(Call& call, const store::View& view) {
  return ReadCollection(call, view, kHash, [&](const Collection& hash) {
    return call.Integer(hash.Find(call[2]).value_or(Element()).value.size());
  });
}

template <bool kCountsNewFields>
Verdict HSet(Call& call, store::Writer& writer) {
  if (call.size() % 2 != 0) return call.WrongArity();
  const Arguments pairs = call.arguments().subspan(2);
  return EditCollection(call, writer, kHash, pairs, [&](CollectionEdit& edit) {
    size_t added = 0;
    for (size_t i = 0; i < pairs.size(); i += 2) {
      if (edit.PutField(pairs[i], pairs[i + 1])) ++added;
    }
    return kCountsNewFields ? call.Integer(added) : call.Ok();
  });
}

Verdict HSetNx(Call& call, store::Writer& writer) {
  return EditCollection(call, writer, kHash, {}, [&](CollectionEdit& edit) {
    return call.Boolean(!edit.collection().Find(call[2]) && edit.PutField(call[2], call[3]));
  });
}

// What `parse` makes of the call's field. An absent one is 0.
template <class Parse>
auto NumberInField(const Call& call, const Collection& hash, Parse parse) {
  std::string scratch;
  const std::optional<Element> field = hash.Find(call[2]);
  return parse(field ? field->value.View(scratch) : "0");
}

Verdict HIncrBy(Call& call, store::Writer& writer) {
  const std::optional<int64_t> parsed = ParseInteger(call[3]);
  if (!parsed) return call.NotAnInteger();
  return EditCollection(call, writer, kHash, {}, [&, delta = *parsed](CollectionEdit& edit) {
    const std::optional<int64_t> number = NumberInField(call, edit.collection(), ParseInteger);
    if (!number) return call.Error("ERR hash value is not an integer");
    int64_t sum = 0;
    if (__builtin_add_overflow(*number, delta, &sum)) return call.WouldOverflow();
    edit.PutField(call[2], Decimal(sum).view());
    return call.Integer(sum);
  });
}

Verdict HIncrByFloat(Call& call, store::Writer& writer) {
  const std::optional<long double> parsed = ParseFloat(call[3]);
  if (!parsed) return call.NotAFloat();
  if (std::isinf(*parsed)) return call.Error("ERR value is NaN or Infinity");
  return EditCollection(call, writer, kHash, {}, [&, delta = *parsed](CollectionEdit& edit) {
    const std::optional<long double> number = NumberInField(call, edit.collection(), ParseFloat);
    if (!number) return call.Error("ERR hash value is not a float");
    if (!std::isfinite(*number + delta)) return call.WouldNotBeFinite();
    FloatText text;
    const std::string_view sum = FormatFloat(*number + delta, text);
    if (!call.Reserve(sum.size() + Reply::kBulkOverhead)) return call.WithoutRoom();
    edit.PutField(call[2], sum);
    call.reply().Bulk(sum);
    return Verdict::kDone;
  });
}

constexpr auto kHashCommands = std::to_array<Command>({
    {"hget", 3, kOneKey, kReads, HGet, "Reads a field"},
    {"hgetall", 2, kOneKey, kReads | kFetches,
     ListHash<Listing::Parts::kMemberAndValue, Listing::Frame::kMap>,
     "Reads all fields and their values"},
    {"hset", -4, kOneKey, kGrows, HSet<true>, "Stores fields, and counts the new ones"},
    {"hmget", -3, kOneKey, kReads, HMGet, "Reads several fields"},
    {"hmset", -4, kOneKey, kGrows, HSet<false>, "Stores fields"},
    {"hsetnx", 4, kOneKey, kGrows, HSetNx, "Stores a field if it is absent"},
    {"hdel", -3, kOneKey, kWrites, RemoveMembers<kHash>, "Deletes fields"},
    {"hkeys", 2, kOneKey, kReads, ListHash<Listing::Parts::kMember>, "Names all fields"},
    {"hvals", 2, kOneKey, kReads | kFetches, ListHash<Listing::Parts::kValue>,
     "Reads the values of all fields"},
    {"hlen", 2, kOneKey, kReads, TellSize<kHash>, "Counts the fields"},
    {"hstrlen", 3, kOneKey, kReads, HStrLen, "Tells the length of a field's value"},
    {"hexists", 3, kOneKey, kReads, HasMember<kHash>, "Tells whether a field is present"},
    {"hincrby", 4, kOneKey, kGrows, HIncrBy, "Adds to a counter in a field"},
    {"hincrbyfloat", 4, kOneKey, kGrows, HIncrByFloat, "Adds to a decimal number in a field"},
    {"hrandfield", -2, kOneKey, kReads, HRandField, "Reads fields at random"},
    {"hscan", -3, kOneKey, kReads, HScan, "Lists fields a page at a time"},
});

}  // namespace

Family HashCommands() { return {"hash", kHashCommands}; }

}  // namespace lull::protocol::resp
