#include "tests/stress/speakers.h"

#include <sys/socket.h>

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <vector>

#include "common/decimal.h"
#include "lull/client.h"
#include "tests/stress/documents.h"
#include "tests/support/descriptors.h"

namespace lull::test {
namespace {

using enum Operation::Kind;

constexpr std::array kAllKinds{kGet,       kGet,     kSet,     kDelete,  kCompareAndSet,
                               kIncrement, kGetBoth, kGetBoth, kSetBoth, kDeleteBoth};

// Other keys stand between the two, so that a write of both takes long enough to be seen.
std::vector<std::string> FarApart(const Speaker::Keys& keys) {
  std::vector<std::string> all = {keys[0]};
  for (int i = 0; i < 60; ++i) all.push_back("between" + std::to_string(i));
  all.push_back(keys[1]);
  return all;
}

// It checks every byte of a document.
int64_t NumberIn(const std::string& text) {
  const size_t start = text.rfind('#') + 1;
  const auto number = ParseDecimal<int64_t>(text.substr(start));
  if (number && (start == 0 || text == DocumentFor(*number))) return *number;
  throw std::runtime_error("'" + text + "' is neither a number nor its document");
}

std::string ValueOf(int64_t number, const Speaker::Keys& keys) {
  return keys.hold_documents ? DocumentFor(number) : std::to_string(number);
}

// As the next word of one of Redis's inline commands.
std::string WordOf(int64_t number, const Speaker::Keys& keys) {
  return " '" + ValueOf(number, keys) + "'";
}

class Grpc final : public Speaker {
 public:
  explicit Grpc(const std::string& address)
      : client_(address, {.timeout = std::chrono::minutes(2)}) {}

  std::span<const Operation::Kind> kinds() const override { return kAllKinds; }

  Pair Perform(const Operation& operation, const Keys& keys) override {
    const std::string& key = keys[operation.side];
    const std::string value = ValueOf(operation.value, keys);
    switch (operation.kind) {
      case kGet:
        return {Note(client_.Get(key).value())};
      case kSet:
        return {client_.Set(key, value)->stored ? 0 : -1};
      case kDelete:
        return {client_.Delete(key)->deleted};
      case kCompareAndSet:
        return {client_.Set(key, value, {.condition = IfVersion{version_}})->stored};
      case kGetBoth: {
        const auto got = client_.BatchGet({keys[0], keys[1]});
        return {Note(got->results[0]), Note(got->results[1])};
      }
      case kSetBoth: {
        std::vector<BatchSetItem> items;
        for (const std::string& each : FarApart(keys)) items.push_back({each, value});
        return {client_.BatchSet(items)->versions.size() == items.size() ? 0 : -1};
      }
      case kDeleteBoth: {
        const std::vector<bool> deleted = client_.BatchDelete(FarApart(keys))->deleted;
        return {std::ranges::count(std::array{deleted.front(), deleted.back()}, true)};
      }
      default:
        return {client_.Increment(key)->value};
    }
  }

 private:
  int64_t Note(const GetReply& got) {
    version_ = got.version;
    return got.found ? NumberIn(got.value) : 0;
  }

  Client client_;
  uint64_t version_ = 0;
};

// For the protocols that are made of lines.
class Connection {
 protected:
  explicit Connection(uint16_t port) : socket_(ConnectToLoopback(port)) {
    if (!socket_.is_open()) throw std::runtime_error("cannot connect");
  }

  // Returns the first line of the reply.
  std::string Ask(std::string request) {
    request += "\r\n";
    send(socket_.get(), request.data(), request.size(), MSG_NOSIGNAL);
    return Line();
  }

  std::string Line() {
    while (input_.find("\r\n") == std::string::npos) {
      if (!ReadSome(socket_, input_)) throw std::runtime_error("the server has closed");
    }
    std::string line = input_.substr(0, input_.find("\r\n"));
    input_.erase(0, line.size() + 2);
    return line;
  }

  // For Redis.
  int64_t Bulk(const std::string& header) { return header == "$-1" ? 0 : NumberIn(Line()); }

  // 1 for `yes`, and 0 for any of the others.
  static int64_t Choice(const std::string& line, const char* yes,
                        std::vector<std::string> no = {}) {
    if (line != yes && std::ranges::count(no, line) == 0) throw std::runtime_error(line);
    return line == yes ? 1 : 0;
  }

 private:
  const Descriptor socket_;
  std::string input_;
};

class Redis final : public Speaker, Connection {
 public:
  explicit Redis(uint16_t port) : Connection(port) {}

  std::span<const Operation::Kind> kinds() const override { return kAllKinds; }

  Pair Perform(const Operation& operation, const Keys& keys) override {
    const std::string key = " " + keys[operation.side];
    const std::string value = WordOf(operation.value, keys);
    switch (operation.kind) {
      case kGet:
        return {Bulk(Ask("GET" + key))};
      case kSet:
        return {Choice(Ask("SET" + key + value), "+OK") - 1};
      case kDelete:
        return {NumberIn(Ask("DEL" + key).substr(1))};
      case kCompareAndSet:
        return {Choice(Ask("SET" + key + value + " IFEQ" + WordOf(operation.expected, keys)), "+OK",
                       {"$-1"})};
      case kGetBoth:
        Choice(Ask("MGET " + keys[0] + " " + keys[1]), "*2");
        return {Bulk(Line()), Bulk(Line())};
      case kSetBoth: {
        std::string request = "MSET";
        for (const std::string& each : FarApart(keys))
          request.append(" ").append(each).append(value);
        return {Choice(Ask(request), "+OK") - 1};
      }
      case kDeleteBoth:
        return {NumberIn(Ask("DEL " + keys[0] + " " + keys[1]).substr(1))};
      default:
        return {NumberIn(Ask("INCR" + key).substr(1))};
    }
  }
};

// Its writes of both members add and remove others, so that the collection often changes its form.
class Collections final : public Speaker, Connection {
 public:
  Collections(uint16_t port, bool sorted) : Connection(port), sorted_(sorted) {}

  std::span<const Operation::Kind> kinds() const override {
    static constexpr std::array kKinds{kGet,     kGet,     kSet,     kDelete,    kIncrement,
                                       kGetBoth, kGetBoth, kSetBoth, kDeleteBoth};
    return kKinds;
  }

  Pair Perform(const Operation& operation, const Keys& keys) override {
    const std::string key = " collection:" + keys[0];
    const std::string member = " " + keys[operation.side];
    const std::string both = " " + keys[0] + " " + keys[1];
    const std::string put = (sorted_ ? "ZADD" : "HSET") + key;
    const std::string remove = (sorted_ ? "ZREM" : "HDEL") + key;
    switch (operation.kind) {
      case kGet:
        return {Bulk(Ask((sorted_ ? "ZSCORE" : "HGET") + key + member))};
      case kSet:
        Count(put + Element(member, operation.value));
        return {0};
      case kDelete:
        return {Count(remove + member)};
      case kGetBoth:
        Choice(Ask((sorted_ ? "ZMSCORE" : "HMGET") + key + both), "*2");
        return {Bulk(Line()), Bulk(Line())};
      case kSetBoth:
        Count(put + Element(" " + keys[0], operation.value) + Others(operation.value) +
              Element(" " + keys[1], operation.value));
        return {0};
      case kDeleteBoth:
        Count(remove + Others(std::nullopt));
        return {Count(remove + both)};
      default:
        return {sorted_ ? Bulk(Ask("ZINCRBY" + key + " 1" + member))
                        : Count("HINCRBY" + key + member + " 1")};
    }
  }

 private:
  int64_t Count(const std::string& request) { return NumberIn(Ask(request).substr(1)); }

  std::string Element(const std::string& member, int64_t value) const {
    const std::string number = " " + std::to_string(value);
    return sorted_ ? number + member : member + number;
  }

  std::string Others(std::optional<int64_t> value) const {
    std::string words;
    for (int i = 0; i < 150; ++i) {
      const std::string member = " other" + std::to_string(i);
      words += value ? Element(member, *value) : member;
    }
    return words;
  }

  const bool sorted_;
};

// Builds each operation from single reads and writes, which only the script makes atomic.
class Scripts final : public Speaker, Connection {
 public:
  explicit Scripts(uint16_t port) : Connection(port) {}

  std::span<const Operation::Kind> kinds() const override { return kAllKinds; }

  // The second key is not declared.
  Pair Perform(const Operation& operation, const Keys& keys) override {
    const std::string source =
        "local a, b, key, value, expected = KEYS[1], unpack(ARGV) "
        "local function get(name) return redis.call('get', name) or 0 end "
        "local function set(name, to) redis.call('set', name, to) return 0 end "
        "local function del(name) return redis.call('del', name) end "
        "local function dawdle() for i = 1, 60 do set('between' .. i, i) end end "
        "local function run() " +
        BodyOf(operation.kind) + " end local first, second = run() return {first, second or 0}";
    Choice(Ask("EVAL \"" + source + "\" 1 " + keys[0] + " " + keys[1] + " " + keys[operation.side] +
               WordOf(operation.value, keys) + WordOf(operation.expected, keys)),
           "*2");
    return {Number(Line()), Number(Line())};
  }

 private:
  int64_t Number(const std::string& header) {
    return header.starts_with('$') ? Bulk(header) : NumberIn(header.substr(1));
  }

  // Some pass through -1, which no reader may see.
  static std::string BodyOf(Operation::Kind kind) {
    switch (kind) {
      case kGet:
        return "return get(key)";
      case kSet:
        return "set(key, -1) dawdle() return set(key, value)";
      case kDelete:
        return "return del(key)";
      case kCompareAndSet:
        return "if get(key) ~= expected then return 0 end set(key, value) return 1";
      case kGetBoth:
        return "return get(a), get(b)";
      case kSetBoth:
        return "set(a, value) dawdle() return set(b, value)";
      case kDeleteBoth:
        return "local count = del(a) dawdle() return count + del(b)";
      default:
        return "local sum = get(key) + 1 set(key, -1) set(key, sum) return sum";
    }
  }
};

// It has no atomic commands for several keys.
class Memcached final : public Speaker, Connection {
 public:
  explicit Memcached(uint16_t port) : Connection(port) {}

  std::span<const Operation::Kind> kinds() const override {
    static constexpr std::array kKinds{kGet,    kGet,           kSet,
                                       kDelete, kCompareAndSet, kIncrementPresent};
    return kKinds;
  }

  Pair Perform(const Operation& operation, const Keys& keys) override {
    const std::string key = " " + keys[operation.side];
    const std::string value = ValueOf(operation.value, keys);
    const std::string item = key + " 0 0 " + std::to_string(value.size());
    switch (operation.kind) {
      case kGet: {
        const std::string header = Ask("mg" + key + " v c");
        version_ = header.substr(header.rfind('c') + 1);
        return {header == "EN" ? 0 : NumberIn(Line())};
      }
      case kSet:
        return {Choice(Ask("set" + item + "\r\n" + value), "STORED") - 1};
      case kDelete:
        return {Choice(Ask("delete" + key), "DELETED", {"NOT_FOUND"})};
      case kCompareAndSet:
        return {Choice(Ask("cas" + item + " " + version_ + "\r\n" + value), "STORED",
                       {"EXISTS", "NOT_FOUND"})};
      default: {
        const std::string sum = Ask("incr" + key + " 1");
        return {sum == "NOT_FOUND" ? 0 : NumberIn(sum)};
      }
    }
  }

 private:
  std::string version_;
};

class Measurer final : Connection {
 public:
  explicit Measurer(uint16_t port) : Connection(port) {}

  size_t FootprintOf(const std::string& key) {
    const std::string reply = Ask("MEMORY USAGE " + key);
    return reply == "$-1" ? 0 : NumberIn(reply.substr(1));
  }
};

}  // namespace

Footprints AskForFootprints(uint16_t redis_port) {
  return std::bind_front(&Measurer::FootprintOf, std::make_shared<Measurer>(redis_port));
}

std::unique_ptr<Speaker> SpeakGrpc(const std::string& address) {
  return std::make_unique<Grpc>(address);
}

std::unique_ptr<Speaker> SpeakRedis(uint16_t port) { return std::make_unique<Redis>(port); }

std::unique_ptr<Speaker> SpeakScripts(uint16_t port) { return std::make_unique<Scripts>(port); }

std::unique_ptr<Speaker> SpeakMemcached(uint16_t port) { return std::make_unique<Memcached>(port); }

std::unique_ptr<Speaker> SpeakHashes(uint16_t port) {
  return std::make_unique<Collections>(port, false);
}

std::unique_ptr<Speaker> SpeakSortedSets(uint16_t port) {
  return std::make_unique<Collections>(port, true);
}

}  // namespace lull::test
