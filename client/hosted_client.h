#pragma once

#include <string_view>

#include "client/loop/event_loop.h"
#include "lull/client.h"

namespace lull {
inline namespace client_v1 {

// A client with no thread, on an event loop that its user runs and that other clients may share. It
// is for asynchronous calls other than watches, and those must have ended before it is destroyed.
class HostedClient : public Client {
 public:
  HostedClient(EventLoop& host, std::string_view address, const ClientOptions& options)
      : Client(address, options, &host) {}
};

}  // namespace client_v1
}  // namespace lull
