lull_library(lull_net
  SOURCES asio_engine.cc connection.cc grpcpp_engine.cc grpcpp_worker.cc listener.cc socket.cc
          worker.cc
  PUBLIC lull_protocol
  PRIVATE lull_common lull_protocol_grpc PkgConfig::grpcpp spdlog::spdlog Threads::Threads)
