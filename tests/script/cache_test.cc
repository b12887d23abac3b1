#include "tests/script/engine_fixture.h"

namespace lull::script {
namespace {

class ScriptCacheTest : public EngineTest {
 protected:
  ScriptCacheTest() {
    Restart(std::chrono::seconds(60),
            {.heap_size = kMiB, .script_size = 5000, .cache_size = 10'000, .cache_count = 8});
  }

  static std::string Source(int number, size_t padding = 0) {
    return "return " + std::to_string(number) + std::string(padding, ' ');
  }
  void Load(int number, Origin origin) {
    ASSERT_NE(engine_->Load(Source(number), origin, output_), nullptr);
  }
  bool Has(int number) { return engine_->Find(Digest::Of(Source(number)).view()) != nullptr; }
};

TEST_F(ScriptCacheTest, FindsAScriptByItsDigestUntilAFlush) {
  const Script* script = engine_->Load("return 1", Origin::kScriptLoad, output_);
  EXPECT_EQ(script->digest.view(), "e0e1f9fabfc9d4800c877a703b823ac0578ff8db");
  EXPECT_EQ(engine_->Find("E0E1F9FABFC9D4800C877A703B823AC0578FF8DB"), script);
  EXPECT_EQ(engine_->Find("e0e1"), nullptr);
  EXPECT_EQ(engine_->Load("return 1", Origin::kEval, output_), script);
  EXPECT_EQ(engine_->Load("return (", Origin::kEval, output_), nullptr);
  EXPECT_EQ(engine_->script_count(), 1);
  engine_->Flush();
  EXPECT_FALSE(Has(1));
}

TEST_F(ScriptCacheTest, EvictsTheLeastRecentlyUsedOfEvalFirst) {
  Load(1, Origin::kScriptLoad);
  Load(2, Origin::kEval);
  Load(2, Origin::kScriptLoad);
  Load(3, Origin::kEval);
  for (int i = 10; i < 100; ++i) {
    EXPECT_EQ(Eval(Source(i)), ":" + std::to_string(i) + "\r\n");
    EXPECT_TRUE(Has(3));
  }
  EXPECT_EQ(engine_->script_count(), 8);
  EXPECT_TRUE(Has(1) && Has(2) && Has(99));
  EXPECT_FALSE(Has(10));
}

TEST_F(ScriptCacheTest, LeavesRoomForEvalAmongLoadedScripts) {
  for (int i = 0; i < 20; ++i) Load(i, Origin::kScriptLoad);
  Load(100, Origin::kEval);
  Load(101, Origin::kEval);
  EXPECT_EQ(engine_->script_count(), 8);
  EXPECT_TRUE(Has(100) && Has(101) && Has(19));
}

TEST_F(ScriptCacheTest, BoundsItsBytes) {
  for (int i = 0; i < 20; ++i) EXPECT_EQ(Eval(Source(i, 4000)), ":" + std::to_string(i) + "\r\n");
  EXPECT_EQ(engine_->script_count(), 2);
}

}  // namespace
}  // namespace lull::script
