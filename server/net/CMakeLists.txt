pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)

lull_library(lull_net
  SOURCES
    acceptor.cc lent_sockets.cc listener.cc
    asio/connection.cc asio/engine.cc asio/socket.cc asio/transfers.cc asio/worker.cc
    grpcpp/credentials.cc grpcpp/engine.cc grpcpp/worker.cc
    tls/session.cc
  PUBLIC lull_protocol
  PRIVATE
    lull_protocol_grpc OpenSSL::SSL PkgConfig::grpcpp PkgConfig::uring spdlog::spdlog
    Threads::Threads)
