#include "server/admin/http_session.h"

#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <iterator>
#include <memory>
#include <string>

#include "server/admin/routes.h"

namespace lull::admin {
namespace {

namespace http = boost::beast::http;

// Room for the cookies that a browser keeps for other things on the same host.
constexpr uint32_t kMaxHeaderSize = 32 * 1024;
// Beast allocates for each, outside any budget.
constexpr ptrdiff_t kMaxHeaderFields = 128;

class HttpSession final : public protocol::Session {
 public:
  HttpSession(Host& host, const Subject& subject)
      : subject_(subject), input_(host.account()), output_(host.account()) {
    parser_.header_limit(kMaxHeaderSize);
  }

  void Receive(std::string_view bytes) override { input_.Append(bytes); }
  void EndInput() override { done_ = true; }
  void Drain() override { done_ = true; }

  Needs Work() override {
    if (!answered_ && !input_.empty()) Parse();
    return {.input = !done_, .close = done_};
  }

  Buffer* output() override { return &output_; }
  bool at_writer() const override { return false; }
  // So the handshake timeout bounds the whole exchange.
  bool established() const override { return false; }
  bool in_use() const override { return false; }

 private:
  void Parse() {
    boost::system::error_code error;
    const size_t taken = parser_.put(boost::asio::buffer(input_.view()), error);
    input_.Consume(taken);
    parsed_ += taken;
    // Beast's own limit is for each piece, not for their sum.
    if (parsed_ > kMaxHeaderSize || error == http::error::header_limit) {
      return Send({431, "The header is over 32 KiB.\n"});
    }
    if (std::distance(parser_.get().begin(), parser_.get().end()) > kMaxHeaderFields) {
      return Send({431, "The header has over 128 fields.\n"});
    }
    if (error == http::error::need_more) return;
    if (error) return Send({400, "This port speaks HTTP/1.1: " + error.message() + ".\n"});

    const auto& request = parser_.get();
    if (request.method() != http::verb::get && request.method() != http::verb::head) {
      return Send({.status = 405,
                   .body = "This port is read-only.\n",
                   .headers = {{"Allow", "GET, HEAD"}}});
    }
    const std::string_view target = request.target();
    Send(Answer({target.substr(0, target.find('?')), request[http::field::host],
                 request[http::field::authorization]},
                subject_),
         request.method() == http::verb::get);
  }

  void Send(const Response& response, bool with_body = true) {
    const std::string reason = http::obsolete_reason(http::int_to_status(response.status));
    output_.Append("HTTP/1.1 " + std::to_string(response.status) + " " + reason + "\r\n");
    SendHeader("Content-Type", response.content_type);
    SendHeader("Content-Length", std::to_string(response.body.size()));
    SendHeader("Cache-Control", "no-store");
    SendHeader("X-Content-Type-Options", "nosniff");
    SendHeader("Connection", "close");
    for (const auto& [name, value] : response.headers) SendHeader(name, value);
    output_.Append("\r\n");
    if (with_body) output_.Append(response.body);
    input_.Clear();
    parser_.get().clear();
    answered_ = done_ = true;
  }

  void SendHeader(std::string_view name, std::string_view value) {
    output_.Append(std::string(name).append(": ").append(value).append("\r\n"));
  }

  const Subject& subject_;
  http::request_parser<http::empty_body> parser_;
  Buffer input_;
  Buffer output_;
  size_t parsed_ = 0;
  bool answered_ = false;
  bool done_ = false;
};

}  // namespace

protocol::SessionFactory MakeSessionFactory(const Subject& subject) {
  return [&subject](protocol::Context& /*context*/, protocol::Session::Host& host) {
    return std::make_unique<HttpSession>(host, subject);
  };
}

}  // namespace lull::admin
