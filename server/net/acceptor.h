#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <thread>

#include "common/descriptor.h"
#include "server/access/refusal_log.h"
#include "server/net/engine.h"
#include "server/net/lent_sockets.h"
#include "server/net/listener.h"
#include "server/protocol/context.h"

namespace lull::net {

// The thread that accepts connections, holds them to their limit and gives them to the engines.
// Its members are for the main thread, in this order.
class Acceptor {
 public:
  struct Door {
    std::string name;
    Listener listener;
    Engine& engine;
    Service service;
    std::string_view reply_when_full{};  // a literal
  };

  explicit Acceptor(const protocol::Backend& backend);
  ~Acceptor() { Stop(); }

  void Add(Door door);
  // Throws as a Listener does. Clients may connect from here on, and wait until Start().
  void Listen();
  // Logs the addresses.
  void Start();
  // Closes the listeners.
  void Stop();

 private:
  void Run();
  // False if it should rest before it tries again.
  bool AcceptWaiting(const Door& door);
  void Admit(Descriptor socket, const Door& door);

  const protocol::Backend& backend_;
  protocol::TrafficCounters& traffic_;
  const Descriptor stop_;
  std::deque<Door> doors_;
  LentSockets lent_;
  RefusalLog failures_{"cannot accept a connection"};
  RefusalLog refusals_{"refused a connection beyond max-connections"};
  std::thread thread_;
};

}  // namespace lull::net
