<?php
// Usage: symfony_redis.php PORT
require 'Symfony/Component/Cache/autoload.php';
require 'Symfony/Component/Lock/autoload.php';

use Symfony\Component\Cache\Adapter\RedisAdapter;
use Symfony\Component\Cache\Adapter\RedisTagAwareAdapter;
use Symfony\Component\Lock\LockFactory;
use Symfony\Component\Lock\Store\RedisStore;

// The adapter tells of a failed command only here.
$log = new class extends Psr\Log\AbstractLogger {
    public array $lines = [];

    public function log($level, $message, array $context = []): void
    {
        $this->lines[] = $message;
    }
};

$redis = RedisAdapter::createConnection("redis://127.0.0.1:$argv[1]");
$pool = new RedisTagAwareAdapter($redis, 'app');
$pool->setLogger($log);

$tags = ['cherry' => ['red', 'fruit'], 'brick' => ['red'], 'lime' => ['fruit']];
$hits = fn () => array_map(fn ($key) => $pool->getItem($key)->isHit(), array_keys($tags));
foreach ($tags as $key => $names) {
    $pool->save($pool->getItem($key)->set($key)->tag($names));
}
$seen['saved'] = $hits();
$pool->invalidateTags(['red']);
$seen['invalidated'] = $hits();
$pool->clear();
$seen['cleared'] = $pool->hasItem('lime');

$locks = new LockFactory(new RedisStore($redis));
[$first, $second, $third] = array_map(fn () => $locks->createLock('job', 60), range(1, 3));
$seen['contended'] = [$first->acquire(), $second->acquire()];
$first->refresh();
$first->release();
$seen['handed over'] = $second->acquire();
$second->release();
$seen['shared'] = [$first->acquireRead(), $second->acquireRead(), $third->acquire()];

$seen['logged'] = $log->lines;
echo json_encode($seen);
