#include "server/admin/key_audience.h"

#include <gtest/gtest.h>

namespace lull::admin {
namespace {

TEST(KeyAudience, IsNoWiderThanThatOfTheDataPorts) {
  Settings settings;
  settings.admin_bind = "::1";
  EXPECT_EQ(KeyAudienceFor(settings), KeyAudience::kThisMachine);
  settings.admin_bind = "0.0.0.0";
  EXPECT_EQ(KeyAudienceFor(settings), KeyAudience::kNobody);
  settings.allow_unauthenticated = true;
  EXPECT_EQ(KeyAudienceFor(settings), KeyAudience::kNobody);
  settings.bind = "0.0.0.0";
  EXPECT_EQ(KeyAudienceFor(settings), KeyAudience::kEverybody);
  settings.grpc_port.reset();
  EXPECT_EQ(KeyAudienceFor(settings), KeyAudience::kNobody);
}

}  // namespace
}  // namespace lull::admin
