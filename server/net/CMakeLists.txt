pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)

lull_library(lull_net
  SOURCES
    acceptor.cc address.cc lent_sockets.cc listener.cc
    asio/connection.cc asio/engine.cc asio/socket.cc asio/transfers.cc asio/worker.cc
    tls/session.cc
  PUBLIC lull_protocol
  PRIVATE lull_log OpenSSL::SSL PkgConfig::uring Threads::Threads)

if(grpcpp IN_LIST LULL_ENGINES)
  lull_sources(lull_net
    grpcpp/credentials.cc grpcpp/engine.cc grpcpp/watch_counts.cc grpcpp/worker.cc)
  target_link_libraries(lull_net PRIVATE lull_protocol_grpc gRPC::grpc++)
endif()
