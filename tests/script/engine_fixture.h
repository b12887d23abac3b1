#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "server/script/engine.h"

namespace lull::script {

// Replies to "raw BYTES" with those bytes, and to any other command with its words, joined.
class FakeHost final : public Host {
 public:
  std::string_view Call(Words words, Dialect dialect) noexcept override {
    ++calls;
    last_dialect = dialect;
    if (words[0] == "raw") return reply_ = words[1];
    std::string joined;
    for (const std::string_view word : words) joined.append(joined.empty() ? "" : " ").append(word);
    return reply_ = "$" + std::to_string(joined.size()) + "\r\n" + joined + "\r\n";
  }

  int calls = 0;
  Dialect last_dialect = Dialect::kResp2;

 private:
  std::string reply_;
};

class EngineTest : public testing::Test {
 protected:
  static constexpr size_t kMiB = 1 << 20;
  static constexpr size_t kBudget = 64 * kMiB;

  struct Case {
    std::string source;
    std::string expected;
  };

  EngineTest() {
    pool_.BindToThisThread();
    Restart(std::chrono::seconds(60));
  }

  void Restart(std::chrono::milliseconds timeout, Limits limits = Limits::For(kBudget)) {
    engine_.emplace(budget_, Engine::Options{timeout, "7.0.15", limits});
  }

  std::string TakeOutput() {
    std::string reply(output_.view());
    output_.Clear();
    return reply;
  }

  // The reply, with "SHA" for the script's digest.
  std::string Eval(std::string_view source) {
    if (const Script* script = engine_->Load(source, Origin::kEval, output_)) {
      engine_->Run(*script, {keys_, arguments_, dialect_, max_reply_size_}, host_, output_);
    }
    std::string reply = TakeOutput();
    const Digest digest = Digest::Of(source);
    if (const size_t at = reply.find(digest.view()); at != std::string::npos) {
      reply.replace(at, digest.view().size(), "SHA");
    }
    return reply;
  }

  // The last line end is left out of each.
  void ExpectReplies(std::initializer_list<Case> cases) {
    for (const auto& [source, reply] : cases) EXPECT_EQ(Eval(source), reply + "\r\n") << source;
  }

  // Each reply must be one error, which holds the expected text.
  void ExpectErrors(std::initializer_list<Case> cases) {
    for (const auto& [source, text] : cases) {
      const std::string reply = Eval(source);
      EXPECT_THAT(reply, testing::AllOf(testing::StartsWith("-"), testing::HasSubstr(text)))
          << source.substr(0, 200);
      EXPECT_EQ(reply.find('\n'), reply.size() - 1) << source.substr(0, 200);
    }
  }

  BufferBudget budget_{kBudget};
  BufferPool pool_{budget_, 0};
  BufferAccount account_{pool_};
  Buffer output_{account_};
  FakeHost host_;
  std::optional<Engine> engine_;

  std::vector<std::string_view> keys_;
  std::vector<std::string_view> arguments_;
  Dialect dialect_ = Dialect::kResp2;
  size_t max_reply_size_ = kMiB;
};

}  // namespace lull::script
