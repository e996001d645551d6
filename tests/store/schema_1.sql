-- A database as schema 1 wrote it. Every later version must open it whole; never regenerate it.
BEGIN TRANSACTION;
CREATE TABLE imports (
	source TEXT NOT NULL,
	PRIMARY KEY (source)
);
INSERT INTO "imports" VALUES('a-hash');
CREATE TABLE lots (
	name TEXT NOT NULL,
	simulated BOOLEAN NOT NULL,
	PRIMARY KEY (name),
	CONSTRAINT lots_kind UNIQUE (name, simulated)
);
INSERT INTO "lots" VALUES('批次 007',1);
INSERT INTO "lots" VALUES('L1',1);
CREATE TABLE notes (
	kind TEXT NOT NULL,
	"key" TEXT NOT NULL,
	value TEXT NOT NULL,
	PRIMARY KEY (kind, "key")
);
INSERT INTO "notes" VALUES('lot','批次 007','{"state":"open"}');
CREATE TABLE run_results (
	run_key INTEGER NOT NULL,
	cells TEXT NOT NULL,
	extras TEXT,
	PRIMARY KEY (run_key),
	FOREIGN KEY(run_key) REFERENCES runs ("key")
);
INSERT INTO "run_results" VALUES(1,'[[3,0.30000000000000004,1,5e-324,0],[2,1e+300,0,null,1],[4,-0.0,2,null,0],[1,null,3,null,0],[1,null,4,null,0]]','{"results":{"0":{"note":"low","waveform":["A","V",[0.0,1e-06],[0.3333333333333333,-2.0]]},"2":{"uncertainty":Infinity},"3":{"note":"overload"}},"exchanges":["dmm < READ?","dmm > \u0000ÿ"]}');
CREATE TABLE runs (
	"key" INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT,
	id TEXT NOT NULL,
	part TEXT NOT NULL,
	serial TEXT NOT NULL,
	lot TEXT NOT NULL,
	operator TEXT NOT NULL,
	station TEXT NOT NULL,
	sequence TEXT NOT NULL,
	started_at DATETIME NOT NULL,
	finished_at DATETIME NOT NULL,
	temperature DOUBLE,
	simulated BOOLEAN NOT NULL,
	verdict TEXT NOT NULL,
	bin TEXT,
	bin_number BIGINT,
	bench_seconds DOUBLE,
	message TEXT NOT NULL,
	limits_revision TEXT NOT NULL,
	limits_hash TEXT NOT NULL,
	software_version TEXT NOT NULL,
	instruments TEXT NOT NULL,
	details TEXT NOT NULL,
	result_count INTEGER NOT NULL,
	CONSTRAINT runs_id UNIQUE (id),
	CONSTRAINT runs_lot FOREIGN KEY(lot, simulated) REFERENCES lots (name, simulated)
);
INSERT INTO "runs" VALUES(1,'0123456789abcdef0123456789abcdef','LXM1622-12-01','00042/序列￿0000é''";--￿ffff0041￿dc80😀','批次 007','op-1','st-1','characterization','2025-03-01 08:00:00.123456','2025-03-01 08:00:07.000000',-40.0,1,'FAIL','power',3,6.87500000000000088817e+00,'stopped early','B','ab12','0.1.0','{"dmm":"Keysight,34465A,0,1"}','{"seed":7,"set":{"vdd_a":2.5},"defects":["µ\u0000"],"none":null}',5);
CREATE TABLE station_schema (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT station_schema_pkc PRIMARY KEY (version_num)
);
INSERT INTO "station_schema" VALUES('1');
CREATE TABLE sync_progress (
	sender TEXT NOT NULL,
	run_id TEXT NOT NULL,
	run_key BIGINT NOT NULL,
	PRIMARY KEY (sender)
);
CREATE TABLE sync_rejections (
	sender TEXT NOT NULL,
	run_id TEXT NOT NULL,
	cause TEXT NOT NULL,
	run_key BIGINT NOT NULL,
	PRIMARY KEY (sender, run_key)
);
CREATE TABLE tests (
	"key" INTEGER NOT NULL,
	digest TEXT NOT NULL,
	row_id TEXT NOT NULL,
	test_number BIGINT NOT NULL,
	parameter TEXT NOT NULL,
	conditions TEXT NOT NULL,
	unit TEXT NOT NULL,
	low DOUBLE,
	high DOUBLE,
	house TEXT NOT NULL,
	step TEXT NOT NULL,
	instrument TEXT NOT NULL,
	PRIMARY KEY ("key"),
	CONSTRAINT tests_digest UNIQUE (digest)
);
INSERT INTO "tests" VALUES(1,'5bf6d6ea8f0f7e2c1b7e5c5d40b46dd3','c',3,'','{}','',NULL,NULL,'','','');
INSERT INTO "tests" VALUES(2,'a6d713ab241933dfc24ce0f243dcd2a1','a',1,'','{}','',NULL,NULL,'','','');
INSERT INTO "tests" VALUES(3,'ea4afd9fbd3380a18033c9d381e1f76b','vdd_a',4000000000,'Regulator Output Voltage','{"v_batt":3.5,"pin":"VDD_A"}','V',2.75,3.15,'a reason','regulators','smu+dmm');
INSERT INTO "tests" VALUES(4,'ebcad997fd4e30568e360585922a7e9d','b',2,'','{}','',NULL,NULL,'','','');
CREATE TABLE unfinished_runs (
	id TEXT NOT NULL,
	owner TEXT NOT NULL,
	header TEXT NOT NULL,
	PRIMARY KEY (id)
);
INSERT INTO "unfinished_runs" VALUES('ffffffffffffffffffffffffffffffff','run-33e9684f1c714fd0838d9a0c94042cfa','{"id":"ffffffffffffffffffffffffffffffff","part":"LX1689","serial":"001","lot":"L1","operator":"","station":"st-1","sequence":"production","started_at":"2025-03-01 08:00:00+00:00","temperature":null,"limits_revision":"","limits_hash":"","software_version":"","instruments":{},"simulated":true,"details":{}}');
CREATE INDEX runs_by_lot ON runs (lot, started_at);
CREATE INDEX runs_by_serial ON runs (serial);
CREATE INDEX runs_by_time ON runs (started_at);
CREATE TRIGGER runs_lot_insert BEFORE INSERT ON runs
WHEN NOT EXISTS (SELECT 1 FROM lots WHERE name = NEW.lot AND simulated = NEW.simulated)
BEGIN SELECT RAISE(ABORT, 'simulated and real runs never share a lot'); END;
CREATE TRIGGER runs_lot_update BEFORE UPDATE OF lot, simulated ON runs
WHEN NOT EXISTS (SELECT 1 FROM lots WHERE name = NEW.lot AND simulated = NEW.simulated)
BEGIN SELECT RAISE(ABORT, 'simulated and real runs never share a lot'); END;
CREATE VIEW results AS
SELECT runs.id AS run_id, runs.lot, runs.part, runs.serial, runs.station, runs.sequence,
       runs.started_at, runs.simulated, runs.verdict, cell.key AS position,
       tests.row_id, tests.test_number, tests.parameter, tests.conditions,
       CAST(json_extract(cell.value, '$[1]') AS DOUBLE PRECISION) AS value, tests.unit, tests.low, tests.high,
       CASE CAST(json_extract(cell.value, '$[2]') AS INTEGER) WHEN 0 THEN 'PASS' WHEN 1 THEN 'FAIL' WHEN 2 THEN 'INFO'
            WHEN 3 THEN 'ERROR' WHEN 4 THEN 'SKIPPED' END AS status,
       CAST(json_extract(cell.value, '$[3]') AS DOUBLE PRECISION) AS uncertainty, CAST(json_extract(cell.value, '$[4]') AS INTEGER) = 1 AS marginal
FROM runs
JOIN run_results ON run_results.run_key = runs.key
CROSS JOIN json_each(run_results.cells) AS cell
JOIN tests ON tests.key = CAST(json_extract(cell.value, '$[0]') AS BIGINT);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('runs',1);
COMMIT;
