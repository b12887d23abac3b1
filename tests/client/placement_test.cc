#include "client/fleet/placement.h"

#include <gmock/gmock.h>

#include <stdexcept>
#include <string>

// That this agrees with twemproxy is tested against the real one, in interop/test_twemproxy.py.
namespace lull {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr int kPlacedKeys = 20'000;

std::string Key(int number) { return "key:" + std::to_string(number); }

TEST(ParseNodes, NamesNodesAsTwemproxyDoes) {
  const auto nodes = ParseNodes(" a:1 , b:11211:3,[::1]:2:4  named, [::2]:3,unix:/a b:c, unix:5");
  std::string seen;
  for (const NodeAddress& node : nodes) seen += node.name + "*" + std::to_string(node.weight) + ";";
  EXPECT_EQ(seen, "a:1*1;b*3;named*4;::2:3*1;/a b:c:*1;unix:5*1;");
  EXPECT_EQ(nodes[2].host, "::1");
  EXPECT_EQ(nodes[4].socket_path, "/a b:c");
}

TEST(ParseNodes, SaysWhatIsWrong) {
  for (const auto& [list, fault] : {std::pair("a:1,,b:1", "HOST:PORT"),
                                    {"a:1 b:1 c:1", "commas"},
                                    {"a:1:0", "weight"},
                                    {"a:1:", "weight"},
                                    {"a:1:2:3", "weight"},
                                    {"a:1 x,a:1 y", "repeats"},
                                    {"a:1 x,b:1 x", "repeats"}}) {
    EXPECT_THAT([text = list] { ParseNodes(text); },
                ThrowsMessage<std::invalid_argument>(HasSubstr(fault)))
        << list;
  }
}

TEST(Placement, GivesAFourthNodeAboutAQuarterOfTheKeysAndMovesNoOthers) {
  const Placement three("h:1 node-1, h:2 node-2, h:3 node-3", {});
  const Placement four("h:1 node-1, h:2 node-2, h:3 node-3, h:4 node-4", {});
  int moved = 0;
  for (int i = 0; i < kPlacedKeys; ++i) {
    if (four.NodeOf(Key(i)) == three.NodeOf(Key(i))) continue;
    ASSERT_EQ(four.NodeOf(Key(i)), 3);
    ++moved;
  }
  RecordProperty("moved", moved);
  EXPECT_NEAR(moved, kPlacedKeys / 4.0, kPlacedKeys / 20.0);
}

TEST(Placement, EjectsOnlyWhenAskedTo) {
  const std::string list = "h:1 a, h:2 b, h:3 c";
  const Placement whole(list, {});
  const Placement without("h:1 a, h:2 b", {});
  Placement keeping(list, {});
  Placement ejecting(list, {.eject_dead_nodes = true});
  keeping.SetDead(2, true);
  ejecting.SetDead(2, true);
  for (int i = 0; i < 1000; ++i) {
    ASSERT_EQ(keeping.NodeOf(Key(i)), whole.NodeOf(Key(i)));
    ASSERT_EQ(ejecting.NodeOf(Key(i)), without.NodeOf(Key(i)));
  }
  for (const bool dead : {true, false}) {
    for (size_t node = 0; node < 3; ++node) ejecting.SetDead(node, dead);
    EXPECT_LT(ejecting.NodeOf("k"), 3);
  }
  for (int i = 0; i < 1000; ++i) ASSERT_EQ(ejecting.NodeOf(Key(i)), whole.NodeOf(Key(i)));
}

}  // namespace
}  // namespace lull
