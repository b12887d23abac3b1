<?php
// Usage: laravel.php PORT
require 'Illuminate/autoload.php';

use Illuminate\Cache\RateLimiter;
use Illuminate\Cache\RedisStore;
use Illuminate\Cache\Repository;
use Illuminate\Container\Container;
use Illuminate\Redis\RedisManager;

$servers = ['default' => ['host' => '127.0.0.1', 'port' => (int) $argv[1]]];
$cache = new Repository(new RedisStore(new RedisManager(new Container, 'phpredis', $servers)));

$seen['added'] = [$cache->add('k', 'first', 60), $cache->add('k', 'second', 60), $cache->get('k')];

[$mine, $theirs] = [$cache->lock('job', 60), $cache->lock('job', 60)];
$seen['contended'] = [$mine->get(), $theirs->get(), $theirs->release()];
$seen['handed over'] = [$mine->release(), $theirs->get()];

$limiter = new RateLimiter($cache);
$seen['allowed'] = 0;
for ($attempt = 0; $attempt < 50; $attempt++) {
    $seen['allowed'] += (int) $limiter->attempt('login', 3, fn () => true);
}
echo json_encode($seen);
