#include <fmt/format.h>
#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>

#include <array>
#include <string>

#include "common/printable.h"
#include "grpc/health/v1/health.pb.h"
#include "grpc/reflection/v1/reflection.pb.h"
#include "grpc/reflection/v1alpha/reflection.pb.h"
#include "lull/v1/admin.pb.h"
#include "lull/v1/cache.pb.h"
#include "server/protocol/grpc/methods.h"

namespace lull::protocol::grpc {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using Request = ::grpc::reflection::v1::ServerReflectionRequest;
using Response = ::grpc::reflection::v1::ServerReflectionResponse;

// Naming them here also makes the linker keep their descriptors.
std::array<const FileDescriptor*, 5> ServedFiles() {
  return {v1::GetRequest::descriptor()->file(), v1::StatsRequest::descriptor()->file(),
          ::grpc::health::v1::HealthCheckRequest::descriptor()->file(),
          Request::descriptor()->file(),
          ::grpc::reflection::v1alpha::ServerReflectionRequest::descriptor()->file()};
}

void SetError(Code code, const std::string& message, Response& response) {
  response.mutable_error_response()->set_error_code(static_cast<int>(code));
  response.mutable_error_response()->set_error_message(message);
}

void SetNotFound(std::string_view kind, std::string_view name, Response& response) {
  SetError(Code::kNotFound, fmt::format("there is no {} {}", kind, Printable(name, 200)), response);
}

void AddWithImports(const FileDescriptor& file, Response& response) {
  google::protobuf::FileDescriptorProto proto;
  file.CopyTo(&proto);
  file.CopyJsonNameTo(&proto);
  response.mutable_file_descriptor_response()->add_file_descriptor_proto(proto.SerializeAsString());
  for (int i = 0; i < file.dependency_count(); ++i) AddWithImports(*file.dependency(i), response);
}

// The generated pool finds a method or a field only once its file has been built.
const FileDescriptor* FileContaining(const std::string& symbol) {
  return ServedFiles().front()->pool()->FindFileContainingSymbol(symbol);
}

void Answer(const Request& request, Response& response) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  const auto add_file = [&](const FileDescriptor* file, std::string_view kind,
                            std::string_view name) {
    file != nullptr ? AddWithImports(*file, response) : SetNotFound(kind, name, response);
  };

  switch (request.message_request_case()) {
    case Request::kListServices:
      for (const FileDescriptor* file : ServedFiles()) {
        auto& service = *response.mutable_list_services_response()->add_service();
        service.set_name(file->service(0)->full_name());
      }
      break;
    case Request::kFileByFilename:
      add_file(pool.FindFileByName(request.file_by_filename()), "file", request.file_by_filename());
      break;
    case Request::kFileContainingSymbol:
      add_file(FileContaining(request.file_containing_symbol()), "symbol",
               request.file_containing_symbol());
      break;
    // Nothing that is served has extensions.
    case Request::kFileContainingExtension:
      SetNotFound("extension of", request.file_containing_extension().containing_type(), response);
      break;
    case Request::kAllExtensionNumbersOfType:
      if (const std::string& type = request.all_extension_numbers_of_type();
          pool.FindMessageTypeByName(type) != nullptr) {
        response.mutable_all_extension_numbers_response()->set_base_type_name(type);
      } else {
        SetNotFound("type", type, response);
      }
      break;
    case Request::MESSAGE_REQUEST_NOT_SET:
      SetError(Code::kInvalidArgument, "message_request is not set", response);
      break;
  }
}

class Reflection final : public Handler {
 public:
  using Handler::Handler;

  Status Accept(std::string_view message) override {
    Response response;
    Request& request = *response.mutable_original_request();
    if (Status status = Parse(message, request); !status.ok()) return status;
    response.set_valid_host(request.host());
    Answer(request, response);
    Reply(response);
    return {};
  }
};

}  // namespace

HandlerPtr MakeReflection(const Handler::Environment& environment) {
  return MakeHandler<Reflection>(environment);
}

}  // namespace lull::protocol::grpc
