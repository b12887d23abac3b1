pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)

lull_library(lull_net
  SOURCES
    acceptor.cc asio_engine.cc connection.cc grpcpp_credentials.cc grpcpp_engine.cc
    grpcpp_worker.cc lent_sockets.cc listener.cc socket.cc tls_session.cc
    transfers.cc worker.cc
  PUBLIC lull_protocol
  PRIVATE
    lull_protocol_grpc OpenSSL::SSL PkgConfig::grpcpp PkgConfig::uring spdlog::spdlog
    Threads::Threads)
