<?php
// Usage: laravel.php PORT
require 'Illuminate/autoload.php';

use Illuminate\Cache\RateLimiter;
use Illuminate\Cache\RedisStore;
use Illuminate\Cache\Repository;
use Illuminate\Container\Container;
use Illuminate\Redis\RedisManager;

$servers = ['default' => ['host' => '127.0.0.1', 'port' => (int) $argv[1]]];
$redis = new RedisManager(new Container, 'phpredis', $servers);
$cache = new Repository(new RedisStore($redis));

$seen['added'] = [$cache->add('k', 'first', 60), $cache->add('k', 'second', 60), $cache->get('k')];

[$mine, $theirs] = [$cache->lock('job', 60), $cache->lock('job', 60)];
$seen['contended'] = [$mine->get(), $theirs->get(), $theirs->release()];
$seen['handed over'] = [$mine->release(), $theirs->get()];

$limiter = new RateLimiter($cache);
$seen['allowed'] = 0;
for ($attempt = 0; $attempt < 50; $attempt++) {
    $seen['allowed'] += (int) $limiter->attempt('login', 3, fn () => true);
}

$cache->tags(['people', 'authors'])->put('ann', 'Ann', 60);
$cache->tags(['people', 'artists'])->forever('bob', 'Bob');
$cache->tags('authors')->flush();
$seen['tagged'] = [$cache->tags(['people', 'authors'])->get('ann'),
                   $cache->tags(['people', 'artists'])->get('bob'), $cache->get('k')];
// A flush gives the tag a new name, so only the server can tell that the entry is gone.
$seen['stored'] = [count($redis->keys('*:ann')), count($redis->keys('*:bob'))];

$seen['throttled'] = [];
for ($attempt = 0; $attempt < 3; $attempt++) {
    $seen['throttled'][] =
        $redis->throttle('mail')->allow(2)->every(600)->block(0)->then(fn () => false, fn () => true);
}
echo json_encode($seen);
