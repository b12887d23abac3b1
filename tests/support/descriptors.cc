#include "tests/support/descriptors.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

namespace lull::test {

int Checked(int result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return result;
}

Descriptor ConnectToLoopback(uint16_t port) {
  Descriptor peer = Opened(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  const bool connected =
      connect(peer.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
  return connected ? std::move(peer) : Descriptor();
}

bool ReadSome(const Descriptor& source, std::string& text) {
  std::array<char, 65536> chunk;
  const ssize_t count = TEMP_FAILURE_RETRY(read(source.get(), chunk.data(), chunk.size()));
  if (count > 0) text.append(chunk.data(), count);
  return count > 0;
}

}  // namespace lull::test
