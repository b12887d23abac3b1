#pragma once

#include <cstdint>
#include <string_view>

#include "server/protocol/grpc/handler.h"

namespace lull::protocol::grpc {

struct Method {
  enum class Shape : uint8_t {
    kUnary,          // one request and its reply
    kDownload,       // one request, and a reply in parts
    kWatch,          // one request, then replies until the server stops
    kBidirectional,  // each request is answered in turn
  };

  std::string_view path;
  Shape shape;
  Role least_role;
  HandlerPtr (*make_handler)(const Handler::Environment&);
};

// Null if there is no such method.
const Method* FindMethod(std::string_view path);

// Whether a full name, such as "lull.v1.Cache", is that of a service here.
bool HasService(std::string_view name);

// In operation_calls.cc.
HandlerPtr MakeGet(const Handler::Environment& environment);
HandlerPtr MakeSet(const Handler::Environment& environment);
HandlerPtr MakeDelete(const Handler::Environment& environment);
HandlerPtr MakeTouch(const Handler::Environment& environment);
HandlerPtr MakeIncrement(const Handler::Environment& environment);
HandlerPtr MakeInvalidate(const Handler::Environment& environment);
HandlerPtr MakeReleaseLease(const Handler::Environment& environment);
HandlerPtr MakePipeline(const Handler::Environment& environment);
// In batches.cc.
HandlerPtr MakeBatchGet(const Handler::Environment& environment);
HandlerPtr MakeBatchSet(const Handler::Environment& environment);
HandlerPtr MakeBatchDelete(const Handler::Environment& environment);
// In scan.cc.
HandlerPtr MakeScan(const Handler::Environment& environment);
// In delete_prefix.cc.
HandlerPtr MakeDeletePrefix(const Handler::Environment& environment);
// In watch.cc.
HandlerPtr MakeWatch(const Handler::Environment& environment);
// In admin.cc.
HandlerPtr MakeStats(const Handler::Environment& environment);
HandlerPtr MakeFlush(const Handler::Environment& environment);
HandlerPtr MakeHotKeys(const Handler::Environment& environment);
// In snapshot.cc.
HandlerPtr MakeSnapshot(const Handler::Environment& environment);
// In health.cc.
HandlerPtr MakeHealthCheck(const Handler::Environment& environment);
HandlerPtr MakeHealthWatch(const Handler::Environment& environment);
// In reflection.cc.
HandlerPtr MakeReflection(const Handler::Environment& environment);

}  // namespace lull::protocol::grpc
