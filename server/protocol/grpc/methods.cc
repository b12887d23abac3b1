#include "server/protocol/grpc/methods.h"

#include <algorithm>
#include <array>

namespace lull::protocol::grpc {
namespace {

using enum Method::Shape;

// The busiest come first.
constexpr auto kMethods = std::to_array<Method>({
    {"/lull.v1.Cache/Get", kUnary, MakeGet},
    {"/lull.v1.Cache/Set", kUnary, MakeSet},
    {"/lull.v1.Cache/BatchGet", kUnary, MakeBatchGet},
    {"/lull.v1.Cache/Delete", kUnary, MakeDelete},
    {"/lull.v1.Cache/Touch", kUnary, MakeTouch},
    {"/lull.v1.Cache/Increment", kUnary, MakeIncrement},
    {"/lull.v1.Cache/BatchSet", kUnary, MakeBatchSet},
    {"/lull.v1.Cache/BatchDelete", kUnary, MakeBatchDelete},
    {"/lull.v1.Cache/Scan", kUnary, MakeScan},
    {"/lull.v1.Cache/Pipeline", kBidirectional, MakePipeline},
    {"/lull.v1.Cache/Invalidate", kUnary, MakeInvalidate},
    {"/lull.v1.Cache/ReleaseLease", kUnary, MakeReleaseLease},
    {"/lull.v1.Cache/DeletePrefix", kUnary, MakeDeletePrefix},
    {"/lull.v1.Cache/Watch", kServerStream, MakeWatch},
    {"/lull.v1.Admin/HotKeys", kUnary, MakeHotKeys},
    {"/lull.v1.Admin/Stats", kUnary, MakeStats},
    {"/lull.v1.Admin/Flush", kUnary, MakeFlush},
    {"/grpc.health.v1.Health/Check", kUnary, MakeHealthCheck},
    {"/grpc.health.v1.Health/Watch", kServerStream, MakeHealthWatch},
    // The two versions are the same on the wire.
    {"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", kBidirectional, MakeReflection},
    {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", kBidirectional,
     MakeReflection},
});

}  // namespace

const Method* FindMethod(std::string_view path) {
  const auto* const method = std::ranges::find(kMethods, path, &Method::path);
  return method == kMethods.end() ? nullptr : method;
}

bool HasService(std::string_view name) {
  return std::ranges::any_of(kMethods, [name](const Method& method) {
    return method.path.substr(1, method.path.rfind('/') - 1) == name;
  });
}

}  // namespace lull::protocol::grpc
