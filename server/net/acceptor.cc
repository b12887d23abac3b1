#include "server/net/acceptor.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <chrono>
#include <stdexcept>
#include <utility>
#include <vector>

#include "server/log/log.h"

namespace lull::net {
namespace {

using namespace std::chrono_literals;

constexpr int kMaxAcceptsPerTurn = 64;
constexpr std::chrono::milliseconds kPauseAfterFailure = 50ms;

}  // namespace

Acceptor::Acceptor(const protocol::Backend& backend)
    : backend_(backend), traffic_(backend.traffic.AddThread()), stop_(eventfd(0, EFD_CLOEXEC)) {
  if (!stop_.is_open()) throw std::runtime_error("cannot make an eventfd: " + LastSystemError());
}

void Acceptor::Add(Door door) {
  door.service.port = door.listener.port();
  doors_.push_back(std::move(door));
}

void Acceptor::Listen() {
  for (Door& door : doors_) door.listener.Listen();
}

void Acceptor::Start() {
  thread_ = ThreadPlan{"lull-acceptor"}.Start([this] { Run(); });
  for (const Door& door : doors_) {
    LogInfo("{} listening on {}{}", door.name, door.listener.address(),
            door.service.tls ? " with TLS" : "");
  }
}

void Acceptor::Stop() {
  if (thread_.joinable()) {
    eventfd_write(stop_.get(), 1);
    thread_.join();
  }
  for (Door& door : doors_) door.listener.Close();
  lent_.Clear();
}

void Acceptor::Run() {
  std::vector<pollfd> watched;
  watched.reserve(doors_.size() + 2);
  for (const Door& door : doors_) watched.push_back({door.listener.descriptor(), POLLIN, 0});
  watched.push_back({lent_.descriptor(), POLLIN, 0});
  watched.push_back({stop_.get(), POLLIN, 0});

  while (watched.back().revents == 0) {
    poll(watched.data(), watched.size(), -1);
    if (watched[doors_.size()].revents != 0) traffic_.connections_closed.Add(lent_.TakeEnded());
    for (size_t i = 0; i < doors_.size(); ++i) {
      if (watched[i].revents == 0 || AcceptWaiting(doors_[i])) continue;
      std::this_thread::sleep_for(kPauseAfterFailure);
    }
  }
}

bool Acceptor::AcceptWaiting(const Door& door) {
  for (int i = 0; i < kMaxAcceptsPerTurn; ++i) {
    Descriptor socket(
        accept4(door.listener.descriptor(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (socket.is_open()) {
      Admit(std::move(socket), door);
    } else if (errno == EAGAIN) {
      break;
    } else if (errno != ECONNABORTED) {
      // Most likely there are no descriptors left. Clients wait in the backlog meanwhile.
      failures_.Note(LastSystemError());
      return false;
    }
  }
  return true;
}

void Acceptor::Admit(Descriptor socket, const Door& door) {
  if (backend_.traffic.OpenConnections() >= backend_.connection_limits.max_count ||
      (!door.engine.counts_closes() && !lent_.Add(socket.get()))) {
    const std::string_view reply = door.service.tls ? "" : door.reply_when_full;
    if (!reply.empty()) send(socket.get(), reply.data(), reply.size(), MSG_NOSIGNAL);
    refusals_.Note();
    return traffic_.connections_refused.Add();
  }
  traffic_.connections_opened.Add();
  door.engine.Adopt(std::move(socket), door.service);
}

}  // namespace lull::net
