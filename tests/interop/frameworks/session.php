<?php
// One request of a visitor. Usage: session.php PORT VISITOR ["log out"]
ini_set('session.save_handler', 'memcached');
ini_set('session.save_path', "127.0.0.1:$argv[1]");
session_id($argv[2]);
session_start() || exit(1);
$visits = $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
(isset($argv[3]) ? session_destroy() : session_write_close()) || exit(1);
echo json_encode($visits);
