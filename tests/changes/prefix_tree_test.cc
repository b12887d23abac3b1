#include "server/changes/prefix_tree.h"

#include <gtest/gtest.h>

#include <array>
#include <random>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace lull {
namespace {

class PrefixTreeTest : public testing::Test {
 protected:
  using Member = PrefixTree::Member;

  std::string AnyText() {
    std::string text(random_() % 50 == 0 ? 0 : 1 + random_() % 6, 0);
    for (char& byte : text) byte = "\0a\xff"[random_() % 3];
    return text;
  }

  void AddOne() {
    const auto& [prefix, member] =
        added_.emplace_back(AnyText(), &members_[random_() % members_.size()]);
    const size_t most = tree_.bytes() + PrefixTree::MostBytesFor(prefix);
    tree_.Add(prefix, *member);
    EXPECT_LE(tree_.bytes(), most);
  }

  void RemoveOne() {
    std::swap(added_[random_() % added_.size()], added_.back());
    tree_.Remove(added_.back().first, *added_.back().second);
    added_.pop_back();
  }

  void MatchOne(bool as_prefix) {
    const std::string text = AnyText();
    bool watched = false;
    for (const auto& [prefix, member] : added_) {
      if (!text.starts_with(prefix) && !(as_prefix && prefix.starts_with(text))) continue;
      watched = true;
      expected_.insert(member);
    }
    EXPECT_EQ(as_prefix ? tree_.MatchPrefix(text) : tree_.MatchKey(text), watched);
    EXPECT_EQ(std::multiset(tree_.matched().begin(), tree_.matched().end()),
              std::multiset(expected_.begin(), expected_.end()));
  }

  std::mt19937 random_{1};
  std::array<Member, 16> members_;
  PrefixTree tree_;
  std::vector<std::pair<std::string, Member*>> added_;
  std::set<Member*> expected_;
};

TEST_F(PrefixTreeTest, MatchesAsAListWouldAndGivesAllMemoryBack) {
  for (int step = 0; step < 20'000 && !HasFailure(); ++step) {
    added_.size() > random_() % 60 ? RemoveOne() : AddOne();
    MatchOne(step % 5 == 0);
    if (random_() % 3 != 0) continue;
    tree_.ClearMatches();
    expected_.clear();
  }
  while (!added_.empty()) RemoveOne();
  EXPECT_EQ(tree_.bytes(), 0);
}

}  // namespace
}  // namespace lull
