// The client's own reading of Pipeline results, against that of Protocol Buffers.

#include "client/calls/results.h"

#include <gtest/gtest.h>

#include <random>

#include "client/calls/messages.h"

namespace lull {
namespace {

auto Fields(const GetReply& reply) {
  return std::tuple(reply.found, reply.value, reply.version, reply.ttl.count(), reply.flags,
                    reply.not_modified, reply.stale, reply.lease, reply.lease_token);
}

v1::PipelineResponse RandomResponse(std::mt19937_64& random) {
  const auto number = [&random] { return random() >> random() % 64; };
  v1::PipelineResponse response;
  v1::GetResponse& get = *response.add_results()->mutable_get();
  get.set_found(random() % 2 == 0);
  get.set_value(std::string(random() % 200, 'v'));
  get.set_version(number());
  get.set_ttl_ms(number() / 2);
  get.set_flags(number());
  get.set_not_modified(random() % 2 == 0);
  get.set_stale(random() % 2 == 0);
  get.set_lease(static_cast<v1::Lease>(random() % 4));
  get.set_lease_token(number());
  response.add_results()->mutable_increment()->set_value(static_cast<int64_t>(random()));
  response.set_partial(random() % 2 == 0);
  return response;
}

void ExpectSame(const ResultFields& ours, v1::Result& theirs) {
  ASSERT_EQ(ours.kind, theirs.kind_case());
  if (theirs.has_get()) {
    EXPECT_EQ(Fields(DecodeResult<GetReply>(ours)), Fields(Decode(*theirs.mutable_get())));
  } else if (theirs.has_increment()) {
    EXPECT_EQ(DecodeResult<IncrementReply>(ours).value, theirs.increment().value());
  }
}

TEST(PipelineResults, AreWhatGeneratedClassesReadAlsoWhenABitIsFlipped) {
  std::mt19937_64 random(1);
  int refused = 0;
  for (int round = 0; round < 4000; ++round) {
    std::string bytes = RandomResponse(random).SerializeAsString();
    const bool flipped = round % 2 == 1;
    if (flipped) {
      char& byte = bytes[random() % bytes.size()];
      byte = static_cast<char>(byte ^ 1 << random() % 8);
    }
    PipelineResults ours;
    v1::PipelineResponse theirs;
    // They differ over what no server writes: groups, and tags of over 32 bits.
    if (!ours.Parse(bytes, SIZE_MAX) || !Parse(bytes, theirs)) {
      ASSERT_TRUE(flipped);
      ++refused;
      continue;
    }
    ASSERT_EQ(ours.partial, theirs.partial());
    ASSERT_EQ(std::ssize(ours.results), theirs.results_size());
    for (int i = 0; i < theirs.results_size(); ++i) {
      ExpectSame(ours.results[i], *theirs.mutable_results(i));
    }
  }
  EXPECT_GT(refused, 0);
}

TEST(PipelineResults, SkipFieldsFromLaterReleasesAndStopAtTheirLimit) {
  using namespace std::string_literals;
  const std::string later = "\xa0\x01\x07"s + "\xa9\x01" + "12345678" + "\xb5\x01" + "1234";
  const std::string set = "\x08\x01" + later;
  const std::string result = "\x12"s + static_cast<char>(set.size()) + set + later;
  const std::string response = later + "\x0a" + static_cast<char>(result.size()) + result;
  PipelineResults parsed;
  ASSERT_TRUE(parsed.Parse(response, 1));
  EXPECT_TRUE(DecodeResult<SetReply>(parsed.results.at(0)).stored);
  EXPECT_FALSE(parsed.Parse(response + response, 1));
  EXPECT_FALSE(parsed.Parse(response.substr(0, response.size() - 1), 1));
}

}  // namespace
}  // namespace lull
