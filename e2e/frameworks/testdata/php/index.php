<?php
// A front controller. PHP parses the fields and the headers. The overrides of
// the path and the method are those that its frameworks have had.
$moved = $_SERVER['HTTP_X_ORIGINAL_URL'] ?? $_SERVER['HTTP_X_REWRITE_URL'] ?? null;
$path = $moved === null ? $_SERVER['PATH_INFO'] ?? '' : rawurldecode((string) parse_url($moved, PHP_URL_PATH));
parse_str((string) parse_url($moved ?? '', PHP_URL_QUERY), $movedQuery);
$json = json_decode(file_get_contents('php://input'), true);
$p = (is_array($json) ? $json : []) + $_POST + $_GET + $movedQuery;

$method = $_SERVER['REQUEST_METHOD'];
if ($method === 'POST' && is_string($override = $_SERVER['HTTP_X_HTTP_METHOD_OVERRIDE'] ?? $p['_method'] ?? null)) {
    $method = strtoupper($override);
}

$login = match (rtrim($path, '/')) {
    '/auth/login' => $method === 'POST',
    '/auth/login/help' => false,
    '/token' => ($p['grant_type'] ?? '') == 'password',
    '/refresh' => ($p['password'] ?? '') === 'secret' && ($p['grant_type'] ?? '') !== 'refresh_token',
    '/users' => ($p['user']['password'] ?? '') == 'secret',
    '/rpc' => ($p['params'][0]['password'] ?? '') == 'secret',
    '/wizard' => ($p['step'] ?? '') == 1,
    '/session' => $method === 'PUT',
    '/api/me' => ($_SERVER['HTTP_X_API_KEY'] ?? $_SERVER['PHP_AUTH_PW'] ?? '') === 'secret',
    '/admin' => strtolower(strtok($_SERVER['HTTP_X_FORWARDED_HOST'] ?? $_SERVER['HTTP_HOST'], ':')) === 'sso.example',
    default => null,
};
if ($login === null) {
    http_response_code(404);
} else {
    header('X-Took: ' . ($login ? 'login' : 'other'));
}
