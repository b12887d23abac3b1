#include "server/protocol/grpc/methods.h"

#include <algorithm>
#include <array>

namespace lull::protocol::grpc {
namespace {

using enum Method::Shape;
using enum Role;

// The busiest come first. Get and Pipeline check the role again for each operation.
constexpr auto kMethods = std::to_array<Method>({
    {"/lull.v1.Cache/Get", kUnary, kReader, MakeGet},
    {"/lull.v1.Cache/Set", kUnary, kWriter, MakeSet},
    {"/lull.v1.Cache/BatchGet", kUnary, kReader, MakeBatchGet},
    {"/lull.v1.Cache/Delete", kUnary, kWriter, MakeDelete},
    {"/lull.v1.Cache/Touch", kUnary, kWriter, MakeTouch},
    {"/lull.v1.Cache/Increment", kUnary, kWriter, MakeIncrement},
    {"/lull.v1.Cache/BatchSet", kUnary, kWriter, MakeBatchSet},
    {"/lull.v1.Cache/BatchDelete", kUnary, kWriter, MakeBatchDelete},
    {"/lull.v1.Cache/Scan", kUnary, kReader, MakeScan},
    {"/lull.v1.Cache/Pipeline", kBidirectional, kReader, MakePipeline},
    {"/lull.v1.Cache/Invalidate", kUnary, kWriter, MakeInvalidate},
    {"/lull.v1.Cache/ReleaseLease", kUnary, kWriter, MakeReleaseLease},
    {"/lull.v1.Cache/DeletePrefix", kUnary, kWriter, MakeDeletePrefix},
    {"/lull.v1.Cache/Watch", kWatch, kReader, MakeWatch},
    {"/lull.v1.Admin/HotKeys", kUnary, kReader, MakeHotKeys},
    {"/lull.v1.Admin/Stats", kUnary, kReader, MakeStats},
    {"/lull.v1.Admin/Flush", kUnary, kWriter, MakeFlush},
    {"/lull.v1.Admin/Snapshot", kDownload, kReader, MakeSnapshot},
    {"/grpc.health.v1.Health/Check", kUnary, kStranger, MakeHealthCheck},
    {"/grpc.health.v1.Health/Watch", kWatch, kStranger, MakeHealthWatch},
    // The two versions are the same on the wire.
    {"/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", kBidirectional, kReader,
     MakeReflection},
    {"/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", kBidirectional, kReader,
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
