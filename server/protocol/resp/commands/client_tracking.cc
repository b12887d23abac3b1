// The subcommands of CLIENT that serve client-side caching.

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "server/changes/change_feed.h"
#include "server/protocol/resp/call.h"
#include "server/protocol/resp/commands/client.h"
#include "server/protocol/resp/tracking.h"
#include "server/protocol/resp/wire/limits.h"

namespace lull::protocol::resp {
namespace {

using Prefixes = std::vector<std::string_view>;

struct TrackingRequest {
  Tracking::Options options;
  Prefixes prefixes;
  bool redirects = false;
};

std::optional<TrackingRequest> ParseTracking(Arguments words) {
  TrackingRequest request;
  for (size_t i = 0; i < words.size(); ++i) {
    const bool has_value = i + 1 < words.size();
    if (Is(words[i], "bcast")) {
      request.options.broadcast = true;
    } else if (Is(words[i], "optin")) {
      request.options.opt_in = true;
    } else if (Is(words[i], "optout")) {
      request.options.opt_out = true;
    } else if (Is(words[i], "noloop")) {
      request.options.no_loop = true;
    } else if (Is(words[i], "prefix") && has_value) {
      request.prefixes.push_back(words[++i]);
    } else if (Is(words[i], "redirect") && has_value) {
      request.redirects = true;
      ++i;
    } else {
      return std::nullopt;
    }
  }
  return request;
}

// These two are empty if they have none.

std::string_view ObjectionToModes(const TrackingRequest& request, const Client& client) {
  const Tracking::Options& wanted = request.options;
  const Tracking::Options& current = client.tracking ? client.tracking->options : wanted;
  if (request.redirects) {
    return "REDIRECT is not supported, since it needs pub/sub. Send HELLO 3, and invalidations "
           "come "
           "on this connection.";
  }
  if (!wanted.broadcast && !request.prefixes.empty()) {
    return "PREFIX option requires BCAST mode to be enabled";
  }
  if (wanted.broadcast != current.broadcast) {
    return "You can't switch BCAST mode on/off before disabling tracking for this client, and then "
           "re-enabling it with a different mode.";
  }
  if (wanted.broadcast && (wanted.opt_in || wanted.opt_out)) {
    return "OPTIN and OPTOUT are not compatible with BCAST";
  }
  if (wanted.opt_in && wanted.opt_out) {
    return "You can't specify both OPTIN mode and OPTOUT mode";
  }
  if ((wanted.opt_in && current.opt_out) || (wanted.opt_out && current.opt_in)) {
    return "You can't switch OPTIN/OPTOUT mode before disabling tracking for this client, and then "
           "re-enabling it with a different mode.";
  }
  if (client.dialect != Dialect::kResp3) {
    return "CLIENT TRACKING needs RESP3 to push invalidations. Send HELLO 3 first.";
  }
  return {};
}

std::string ObjectionToPrefixes(std::span<const std::string_view> added,
                                std::span<const std::string_view> existing) {
  if (added.size() + existing.size() > kMaxTrackedPrefixes ||
      TotalSize(added) + TotalSize(existing) > kMaxTrackedPrefixBytes) {
    return "a client may track at most " + std::to_string(kMaxTrackedPrefixes) + " prefixes, of " +
           std::to_string(kMaxTrackedPrefixBytes) + " bytes together";
  }
  for (; !added.empty(); added = added.subspan(1)) {
    const std::string_view prefix = added.front();
    if (prefix.size() > store::kMaxKeySize) {
      return "prefix exceeds maximum allowed size (" + std::to_string(store::kMaxKeySize) +
             " bytes)";
    }
    for (const auto& [others, kind] :
         {std::pair(existing, "an existing"), std::pair(added.subspan(1), "another provided")}) {
      const auto overlap = std::ranges::find_if(others, [prefix](std::string_view other) {
        return prefix.starts_with(other) || other.starts_with(prefix);
      });
      if (overlap == others.end()) continue;
      return "Prefix '" + Excerpt(prefix) + "' overlaps with " + kind + " prefix '" +
             Excerpt(*overlap) + "'. Prefixes for a single client must not overlap.";
    }
  }
  return {};
}

// On the worker. The writer then has the last word.
Verdict BeginTracking(Call& call, TrackingRequest request) {
  Client& client = call.client();
  const Prefixes existing = client.tracking ? client.tracking->prefixes() : Prefixes();
  std::string objection(ObjectionToModes(request, client));
  if (objection.empty()) objection = ObjectionToPrefixes(request.prefixes, existing);
  if (!objection.empty()) return call.Error("ERR ", objection);

  Prefixes& prefixes = request.prefixes;
  if (prefixes.empty()) prefixes.emplace_back("");
  prefixes.insert(prefixes.end(), existing.begin(), existing.end());
  std::ranges::sort(prefixes);
  prefixes.erase(std::ranges::unique(prefixes).begin(), prefixes.end());

  const bool is_new = !client.tracking;
  if (is_new) client.tracking = client.host.account().pool.Make<Tracking>(client);
  Tracking& tracking = *client.tracking;
  if (request.options.broadcast ? !tracking.FollowPrefixes(prefixes) : !tracking.FollowReads()) {
    if (is_new) client.tracking.reset();
    return call.ShortOfMemory();
  }
  tracking.options = request.options;
  tracking.caching = tracking.caching && (tracking.options.opt_in || tracking.options.opt_out);
  tracking.starting = true;
  return Verdict::kContended;
}

// On the writer, so that no write is half-way when the client is told that it will hear of all.
Verdict ConfirmTracking(Call& call) {
  call.backend().changes.Start(call.backend().writer.writer());
  call.client().tracking->starting = false;
  return call.Ok();
}

}  // namespace

Verdict ClientTracking(Call& call, const store::View& /*view*/) {
  Client& client = call.client();
  if (client.tracking && client.tracking->starting) {
    return client.on_worker() ? Verdict::kContended : ConfirmTracking(call);
  }
  if (!call.may_pause()) {
    return call.Error("ERR CLIENT TRACKING is not allowed inside a transaction");
  }
  if (!client.on_worker()) return Verdict::kPaused;

  std::optional<TrackingRequest> request = ParseTracking(call.arguments().subspan(3));
  if (request && Is(call[2], "on")) return BeginTracking(call, std::move(*request));
  if (!request || !Is(call[2], "off")) return call.SyntaxError();
  client.tracking.reset();
  return call.Ok();
}

Verdict ClientCaching(Call& call, const store::View& /*view*/) {
  Tracking* const tracking = call.client().tracking.get();
  if (tracking == nullptr) {
    return call.Error(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool yes = Is(call[2], "yes");
  if (!yes && !Is(call[2], "no")) return call.SyntaxError();
  if (yes ? !tracking->options.opt_in : !tracking->options.opt_out) {
    return call.Error("ERR CLIENT CACHING ", yes ? "YES" : "NO",
                      " is only valid when tracking is enabled in ", yes ? "OPTIN" : "OPTOUT",
                      " mode.");
  }
  tracking->caching = true;
  return call.Ok();
}

Verdict ClientTrackingInfo(Call& call, const store::View& /*view*/) {
  const Tracking* const tracking = call.client().tracking.get();
  std::vector<std::string_view> flags = {tracking != nullptr ? "on" : "off"};
  Prefixes prefixes;
  if (tracking != nullptr) {
    const Tracking::Options& options = tracking->options;
    if (options.broadcast) flags.emplace_back("bcast");
    if (options.opt_in) flags.emplace_back("optin");
    if (options.opt_out) flags.emplace_back("optout");
    if (tracking->caching) flags.emplace_back(options.opt_in ? "caching-yes" : "caching-no");
    if (options.no_loop) flags.emplace_back("noloop");
    prefixes = tracking->prefixes();
  }
  size_t size = 16 * Reply::kBulkOverhead;
  for (const std::string_view prefix : prefixes) size += prefix.size() + Reply::kBulkOverhead;
  if (!call.Reserve(size)) return call.WithoutRoom();

  const Reply reply = call.reply();
  reply.Map(3);
  reply.Bulk("flags");
  reply.Set(flags.size());
  for (const std::string_view flag : flags) reply.Bulk(flag);
  reply.Bulk("redirect");
  reply.Integer(call.client().redirection());
  reply.Bulk("prefixes");
  reply.Array(prefixes.size());
  for (const std::string_view prefix : prefixes) reply.Bulk(prefix);
  return Verdict::kDone;
}

Verdict ClientGetRedir(Call& call, const store::View& /*view*/) {
  return call.Integer(call.client().redirection());
}

}  // namespace lull::protocol::resp
