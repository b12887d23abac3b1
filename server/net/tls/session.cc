#include "server/net/tls/session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <array>
#include <boost/endian/conversion.hpp>
#include <tuple>
#include <utility>

#include "common/check.h"
#include "common/tls_error.h"
#include "server/access/refusal_log.h"

namespace lull::net {
namespace {

using protocol::Session;

constexpr size_t kRecordSize = SSL3_RT_MAX_PLAIN_LENGTH;
// No more than this is encrypted ahead of the peer.
constexpr size_t kSealedHighWater = 128 * 1024;
// The most that a peer can make OpenSSL hold before the handshake ends.
constexpr size_t kHandshakeMemory = 192 * 1024;

constinit RefusalLog failures("closed a connection on a TLS error");

// How many of the bytes are whole records. Anything that is no record counts, to be refused at
// once.
size_t WholeRecords(std::string_view bytes) {
  size_t whole = 0;
  while (bytes.size() - whole >= SSL3_RT_HEADER_LENGTH) {
    const auto* const header = reinterpret_cast<const unsigned char*>(&bytes[whole]);
    const size_t length = boost::endian::load_big_u16(header + 3);
    if (header[1] != SSL3_VERSION_MAJOR || length > SSL3_RT_MAX_ENCRYPTED_LENGTH)
      return bytes.size();
    if (bytes.size() - whole < SSL3_RT_HEADER_LENGTH + length) break;
    whole += SSL3_RT_HEADER_LENGTH + length;
  }
  return whole;
}

// Stands between a connection and its session. OpenSSL is given only whole records, and writes
// straight into the output, so all that waits for the peer is in buffers that the budget sees.
class TlsSession final : public Session, private Session::Host {
 public:
  TlsSession(protocol::Context& context, Session::Host& host,
             const protocol::SessionFactory& make_inner, const TlsIdentity& identity, TlsUse use)
      : context_(context),
        host_(host),
        make_inner_(make_inner),
        allowance_(host.account()),
        partial_(host.account()),
        sealed_(host.account(), 4096),
        ssl_(SSL_new(identity.context()), SSL_free) {
    BIO* const pipe = BIO_new(Pipe());
    Check(ssl_ && pipe != nullptr, "there is memory for a TLS session");
    BIO_set_data(pipe, this);
    BIO_set_init(pipe, 1);
    SSL_set_bio(ssl_.get(), pipe, pipe);
    SSL_set_app_data(ssl_.get(), use.protocol);
    if (!use.checks_clients) SSL_set_verify(ssl_.get(), SSL_VERIFY_NONE, nullptr);
    SSL_set_accept_state(ssl_.get());
  }

  void Receive(std::string_view bytes) override {
    if (!MayUseOpenSsl()) return partial_.Append(bytes);
    const bool continues = !partial_.empty();
    if (continues) partial_.Append(bytes);
    const std::string_view input = continues ? partial_.view() : bytes;
    const size_t whole = WholeRecords(input);
    Open(input.substr(0, whole));
    continues ? partial_.Consume(whole) : partial_.Append(bytes.substr(whole));
  }

  void EndInput() override {
    if (std::exchange(input_ended_, true)) return;
    if (inner_) inner_->EndInput();
  }

  void Drain() override {
    if (inner_) return inner_->Drain();
    finished_ = true;
  }

  void Prefetch(store::Prefetch stage) override {
    if (inner_ && !finished_) inner_->Prefetch(stage);
  }

  Needs Work() override {
    if (!inner_ && !partial_.empty() && allowance_.room() == 0) {
      if (!finished_ && !MayUseOpenSsl()) return {.memory = true};
      Receive({});
    }
    if (finished_ || (!inner_ && input_ended_)) return {.close = true};
    Needs needs = inner_ ? inner_->Work() : Needs{.input = true};
    if (inner_ && !Seal()) {
      needs.another_turn = true;
      needs.close = false;
    }
    if (needs.close && !needs.another_turn && !finished_) {
      SSL_shutdown(ssl_.get());
      ERR_clear_error();
      finished_ = true;
    }
    // A peer can make OpenSSL itself reply, and need not read that.
    needs.input = needs.input && sealed_.size() < 2 * kSealedHighWater;
    return needs;
  }

  Buffer* output() override { return &sealed_; }
  bool at_writer() const override { return inner_ && inner_->at_writer(); }
  bool established() const override { return inner_ && inner_->established(); }
  bool in_use() const override { return inner_ && inner_->in_use(); }

 private:
  static const BIO_METHOD* Pipe() {
    static const BIO_METHOD* const method = [] {
      BIO_METHOD* const made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "session");
      Check(made != nullptr, "there is memory for a BIO method");
      BIO_meth_set_read_ex(made, [](BIO* pipe, char* into, size_t room, size_t* size) {
        std::string_view& unread = static_cast<TlsSession*>(BIO_get_data(pipe))->unread_;
        *size = unread.copy(into, room);
        unread.remove_prefix(*size);
        BIO_clear_retry_flags(pipe);
        if (*size == 0) BIO_set_retry_read(pipe);
        return *size > 0 ? 1 : 0;
      });
      BIO_meth_set_write_ex(made, [](BIO* pipe, const char* bytes, size_t size, size_t* taken) {
        static_cast<TlsSession*>(BIO_get_data(pipe))->sealed_.Append({bytes, size});
        *taken = size;
        return 1;
      });
      BIO_meth_set_ctrl(made, [](BIO* /*pipe*/, int command, long /*number*/, void* /*pointer*/) {
        return command == BIO_CTRL_FLUSH ? 1L : 0L;
      });
      return made;
    }();
    return method;
  }

  // Handshakes wait their turn for memory, as long requests do.
  bool MayUseOpenSsl() { return inner_ || allowance_.TryReserve(kHandshakeMemory); }

  // Decrypts records and passes on what they hold.
  void Open(std::string_view records) {
    unread_ = records;
    std::array<char, kRecordSize> plain;
    while (!finished_ && !input_ended_ && !unread_.empty()) {
      size_t size = 0;
      const int result = SSL_read_ex(ssl_.get(), plain.data(), plain.size(), &size);
      const int error = SSL_get_error(ssl_.get(), result);
      if (!inner_ && SSL_is_init_finished(ssl_.get()) == 1) {
        allowance_.Clear();
        inner_ = make_inner_(context_, *this);
      }
      if (error == SSL_ERROR_NONE && inner_) {
        inner_->Receive({plain.data(), size});
      } else if (error == SSL_ERROR_ZERO_RETURN) {
        EndInput();
      } else if (error != SSL_ERROR_WANT_READ) {
        Fail();
      }
    }
    unread_ = {};
  }

  // Encrypts some of the inner output, once the last of it has gone. False if there is more.
  bool Seal() {
    Buffer* const plain = inner_->output();
    if (plain == nullptr || plain->empty()) return true;
    if (!sealed_.empty()) return false;
    const size_t size = std::min(plain->size(), kSealedHighWater);
    std::ignore = sealed_.TryReserve(size + size / 128 + 64);  // saves growing record by record
    size_t written = 0;
    if (SSL_write_ex(ssl_.get(), plain->view().data(), size, &written) != 1) {
      Fail();
      return false;
    }
    plain->Consume(written);
    return plain->empty();
  }

  void Fail() {
    failures.Note(TakeTlsError());
    finished_ = true;
  }

  void Wake() override { host_.Wake(); }
  BufferAccount& account() override { return host_.account(); }
  uint16_t local_port() const override { return host_.local_port(); }
  protocol::Endpoints FindEndpoints() override { return host_.FindEndpoints(); }
  bool peer_is_slow() const override { return host_.peer_is_slow(); }
  size_t SendNow(std::span<const std::string_view> /*pieces*/) override { return 0; }

  protocol::Context& context_;
  Session::Host& host_;
  const protocol::SessionFactory& make_inner_;
  Buffer allowance_;  // never touched: it stands in the budget for what OpenSSL takes
  Buffer partial_;    // the start of a record
  Buffer sealed_;
  std::string_view unread_;
  const std::unique_ptr<SSL, decltype(&SSL_free)> ssl_;
  std::unique_ptr<Session> inner_;  // once the handshake is done
  bool input_ended_ = false;
  bool finished_ = false;
};

}  // namespace

protocol::SessionFactory WithTls(protocol::SessionFactory make_session, const TlsSource& source,
                                 TlsUse use) {
  return [make_session = std::move(make_session), &source, use](protocol::Context& context,
                                                                Session::Host& host) {
    return std::make_unique<TlsSession>(context, host, make_session, *source.get(), use);
  };
}

}  // namespace lull::net
