lull_test(rcu_test SOURCES grace_periods_test.cc PRIVATE lull_rcu)
