#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "lull/options.h"
#include "lull/replies.h"
#include "lull/v1/admin.pb.h"
#include "lull/v1/cache.pb.h"

// Translates between the public types and the protocol's messages. Times to live must not be
// negative. Decode moves the strings out of an argument that is not const.
namespace lull {
inline namespace client_v1 {

inline bool Parse(std::string_view bytes, google::protobuf::MessageLite& message) {
  return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

v1::BatchGetRequest EncodeBatchGet(std::vector<std::string> keys);
v1::BatchSetRequest EncodeBatchSet(std::vector<BatchSetItem> items);
v1::BatchDeleteRequest EncodeBatchDelete(std::vector<std::string> keys);
v1::DeletePrefixRequest EncodeDeletePrefix(std::string_view prefix);
v1::ScanRequest EncodeScan(const ScanOptions& options);
v1::HotKeysRequest EncodeHotKeys(const HotKeysOptions& options);

inline Lease ToLease(int lease) {
  if (lease == v1::LEASE_WON) return Lease::kWon;
  return lease == v1::LEASE_HELD ? Lease::kHeld : Lease::kNone;
}

GetReply Decode(v1::GetResponse& response);
BatchSetReply Decode(const v1::BatchSetResponse& response);
BatchDeleteReply Decode(const v1::BatchDeleteResponse& response);
DeletePrefixReply Decode(const v1::DeletePrefixResponse& response);
ScanReply Decode(v1::ScanResponse& response);
StatsReply Decode(const v1::StatsResponse& response);
// Without its as_of.
WatchReply Decode(v1::WatchResponse& response);
HotKeysReply Decode(v1::HotKeysResponse& response);
FlushReply Decode(const v1::FlushResponse& response);

}  // namespace client_v1
}  // namespace lull
