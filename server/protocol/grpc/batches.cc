// The atomic multi-key methods. Each is one step, which reads the request a second time rather than
// keep a decoded copy of it.

#include <fmt/format.h>

#include <array>
#include <span>

#include "server/protocol/grpc/methods.h"
#include "server/protocol/grpc/operation.h"
#include "server/protocol/grpc/results.h"
#include "server/protocol/grpc/wire.h"
#include "server/store/multi_get.h"
#include "server/store/writer.h"

namespace lull::protocol::grpc {
namespace {

using dispatch::Verdict;

// Each request and response here has one field, which repeats.
constexpr int kList = 1;

class ListHandler : public Handler {
 public:
  using Handler::Handler;

 protected:
  // Checks every element with `check(bytes)`, whose message goes on from the element's name.
  template <class Check>
  Status AcceptList(std::string_view request, std::string_view field, Check check) {
    request_ = request;
    Load(1);
    Status status;
    for (wire::Reader reader = wire::Read(request); wire::NextOf(reader, kList); ++size_) {
      const std::string_view element = wire::TakeBytes(reader);
      if (!status.ok()) continue;
      status = check(element);
      if (!status.ok()) status.message = fmt::format("{}[{}]{}", field, size_, status.message);
    }
    return status.ok() ? Limits::CheckBatchSize(field, size_) : status;
  }

  Status AcceptKeys(std::string_view request) {
    return AcceptList(request, "keys",
                      [](std::string_view key) { return Limits::CheckKey("", key); });
  }

  // Calls `visit(operation)` for each element, as decoded by `decode(bytes)`, with prefetching.
  template <class Decode, class Visit>
  void ForEachPrefetched(store::Writer& writer, Decode decode, Visit visit) const {
    std::array<Operation, store::View::kPrefetchGroup> window;
    wire::Reader reader = wire::Read(request_);
    for (size_t left = size_; left > 0;) {
      const auto group = std::span(window).first(std::min(left, window.size()));
      for (Operation& operation : group) {
        wire::NextOf(reader, kList);
        operation = decode(wire::TakeBytes(reader));
        operation.HashKey(store());
        writer.view().PrefetchBucket(operation.key);
      }
      for (const Operation& operation : group) writer.view().PrefetchItem(operation.key);
      for (const Operation& operation : group) visit(operation);
      left -= group.size();
    }
  }

  std::string_view request() const { return request_; }
  size_t size() const { return size_; }

 private:
  std::string_view request_;
  size_t size_ = 0;
};

class BatchGet final : public ListHandler {
 public:
  using ListHandler::ListHandler;

  Status Accept(std::string_view request) override { return AcceptKeys(request); }
  bool MayChange() const override { return false; }

 private:
  Verdict Read(size_t /*index*/, const store::View& view) override {
    store::MultiGet get(view);
    for (wire::Reader reader = wire::Read(request()); wire::NextOf(reader, kList);) {
      get.Add(store().MakeKey(store::kFirstDatabase, wire::TakeBytes(reader)));
    }
    if (!get.Run()) return Verdict::kContended;

    const auto result = [&](const store::MultiGet::Read& read) {
      return wire::Nested(kList, GetResponse(read.entry, view.now()));
    };
    const wire::Nested deferred(kList, wire::Varint{v1::GetResponse::kDeferredFieldNumber, 1});
    // Starts with all deferred, and answers keys while the reply stays within its limit.
    size_t bytes = size() * deferred.size();
    size_t answered = 0;
    for (const auto& read : get.reads()) {
      const size_t with_this = bytes - deferred.size() + result(read).size();
      if (answered > 0 && with_this > std::max(bytes, limits().max_reply_size())) break;
      bytes = with_this;
      ++answered;
    }

    if (!reply().TryReserve(bytes)) return Verdict::kPaused;
    for (const auto& read : get.reads().first(answered)) {
      wire::Append(reply(), result(read));
      view.CountRead(read.key, read.entry);
    }
    for (size_t i = answered; i < size(); ++i) wire::Append(reply(), deferred);
    return Verdict::kDone;
  }
};

class BatchSet final : public ListHandler {
 public:
  using ListHandler::ListHandler;

  Status Accept(std::string_view request) override {
    Status status = AcceptList(request, "items", [this](std::string_view element) {
      const Operation item = Operation::FromBatchItem(element);
      ++stored_.items;
      stored_.key_and_value_bytes += item.key.bytes.size() + item.value.size();
      Status item_status = item.Validate(limits());
      if (!item_status.ok()) item_status.message.insert(0, 1, '.');
      return item_status;
    });
    if (!status.ok() || stored_.Fits(store().options())) return status;
    return {Code::kResourceExhausted,
            fmt::format("items would take {} bytes of memory; the limit for one batch is {} "
                        "(a quarter of memory)",
                        stored_.bytes(), store().options().max_group_size())};
  }

 private:
  Step Describe(size_t /*index*/) const override { return {.writes = true}; }

  Verdict Write(size_t /*index*/, store::Writer& writer) override {
    // Unpacked, which decoders must accept too, because the packed length is not known in advance.
    if (!reply().TryReserve(size() * wire::Varint{kList, UINT64_MAX}.size()))
      return Verdict::kPaused;

    store::Writer::AtomicGroup group(writer);
    if (writer.may_refuse() && !group.Admit(ForecastOn(writer))) {
      status() = NoRoom();
      return Verdict::kDone;
    }
    ForEachPrefetched(writer, Operation::FromBatchItem, [&](const Operation& item) {
      const auto result = writer.Set(item.key, item.value, item.SetOptionsAt(writer.now()));
      wire::Append(reply(), wire::Varint{kList, result.version});
    });
    return Verdict::kDone;
  }

  store::Forecast ForecastOn(store::Writer& writer) const {
    store::Forecast forecast;
    ForEachPrefetched(writer, Operation::FromBatchItem, [&](const Operation& item) {
      writer.AddToForecast(forecast, item.key, item.value, item.SetOptionsAt(writer.now()));
    });
    return forecast;
  }

  store::GroupSize stored_;
};

class BatchDelete final : public ListHandler {
 public:
  using ListHandler::ListHandler;

  Status Accept(std::string_view request) override { return AcceptKeys(request); }

 private:
  Step Describe(size_t /*index*/) const override { return {.writes = true}; }

  Verdict Write(size_t /*index*/, store::Writer& writer) override {
    if (size() == 0) return Verdict::kDone;
    const wire::Header header{kList, size()};
    if (!reply().TryReserve(header.size() + header.length)) return Verdict::kPaused;
    wire::Append(reply(), header);

    const store::Writer::AtomicGroup group(writer);
    const auto decode = [](std::string_view key) { return Operation{.key = {key}}; };
    ForEachPrefetched(writer, decode, [&](const Operation& operation) {
      *reply().Extend(1) = writer.Delete(operation.key).done() ? 1 : 0;
    });
    return Verdict::kDone;
  }
};

}  // namespace

HandlerPtr MakeBatchGet(const Handler::Environment& environment) {
  return MakeHandler<BatchGet>(environment);
}

HandlerPtr MakeBatchSet(const Handler::Environment& environment) {
  return MakeHandler<BatchSet>(environment);
}

HandlerPtr MakeBatchDelete(const Handler::Environment& environment) {
  return MakeHandler<BatchDelete>(environment);
}

}  // namespace lull::protocol::grpc
