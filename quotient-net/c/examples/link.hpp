// Two processes on loopback, and a socket as Quotient's stream. Between machines, put TLS round it.
#pragma once

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "quotient.h"

inline void require(bool holds, const std::string &what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what.c_str());
  std::exit(1);
}

inline void check(QuotientStatus status) { require(status == QUOTIENT_OK, quotient_last_error()); }

struct Link {
  static constexpr int timeout_millis = 60'000;
  uint32_t role;
  int socket;

  static intptr_t progress(ssize_t count) {
    if (count > 0) return count;
    return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
  }

  QuotientStream stream() {
    QuotientStream stream{};
    stream.context = &socket;
    stream.send = [](void *socket, const uint8_t *bytes, size_t len) -> ptrdiff_t {
      return progress(send(*static_cast<int *>(socket), bytes, len, MSG_DONTWAIT | MSG_NOSIGNAL));
    };
    stream.receive = [](void *socket, uint8_t *bytes, size_t len) -> ptrdiff_t {
      return progress(recv(*static_cast<int *>(socket), bytes, len, MSG_DONTWAIT));
    };
    stream.wait = [](void *socket, bool to_send, bool to_receive) {
      short events = (to_send ? POLLOUT : 0) | (to_receive ? POLLIN : 0);
      pollfd wanted{*static_cast<int *>(socket), events, 0};
      int ready = poll(&wanted, 1, timeout_millis);
      return ready > 0 || (ready < 0 && errno == EINTR);
    };
    return stream;
  }

  // A message of the program's own in each direction. Party 1 speaks first.
  void swap(const void *own, void *peer, size_t len) const {
    for (uint32_t speaker : {1u, 2u}) {
      ssize_t count = speaker == role ? send(socket, own, len, MSG_NOSIGNAL) : recv(socket, peer, len, MSG_WAITALL);
      require(count == static_cast<ssize_t>(len), "a message of our own");
    }
  }
};

// Forks, and runs `play` as each party. It returns in party 1's process, once party 2's has succeeded.
template <typename Play> void as_both_parties(Play play) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  auto *name = reinterpret_cast<sockaddr *>(&address);
  socklen_t len = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0), second = socket(AF_INET, SOCK_STREAM, 0);
  require(!bind(listener, name, len) && !listen(listener, 1) && !getsockname(listener, name, &len), "listening");
  require(!connect(second, name, len), "connecting");
  int first = accept(listener, nullptr, nullptr);
  close(listener);

  pid_t child = fork();
  require(first >= 0 && child >= 0, "starting party 2");
  Link link = child ? Link{1, first} : Link{2, second};
  close(child ? second : first);
  int yes = 1;
  setsockopt(link.socket, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  play(link);
  close(link.socket);
  if (!child) std::exit(0);
  int status;
  require(waitpid(child, &status, 0) == child && status == 0, "party 2");
}
