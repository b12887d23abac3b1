#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <cstdint>
#include <functional>
#include <string>

namespace lull::net {

// A listening socket. After Start(), it is for the thread that runs its event loop.
class Listener {
 public:
  // Is given each connected socket, and must close it.
  using Handler = std::function<void(int descriptor, boost::asio::ip::tcp family)>;

  // Throws std::runtime_error, naming the address, the cause and the setting `name`-port.
  Listener(boost::asio::io_context& io, const std::string& name, const std::string& host,
           uint16_t port);

  const std::string& address() const { return address_; }

  void Start(Handler handler);
  void Close();

 private:
  void AwaitConnections();
  void AcceptWaiting();

  boost::asio::ip::tcp::acceptor acceptor_;
  boost::asio::ip::tcp::endpoint endpoint_;
  boost::asio::steady_timer pause_;
  std::string address_;
  Handler handler_;
  bool failing_ = false;
};

}  // namespace lull::net
